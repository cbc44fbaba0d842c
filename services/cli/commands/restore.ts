import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { DEFAULT_DATA_DIR } from '../admin/connection.ts';
import { printResult } from '../admin/output.ts';
import { addSecretOption, type PasswordOptions, requireSecret } from '../secrets.ts';

interface RestoreOptions extends PasswordOptions {
  readonly data: string;
  readonly nodeKey?: string;
  readonly json?: boolean;
}

async function restore(file: string, options: RestoreOptions): Promise<void> {
  const { data: dataDir, nodeKey: nodeKeyFile = join(dataDir, 'node.key') } = options;
  const password = await requireSecret('password', options.password, options.passwordFile);
  const { restoreBackup } = await import('../../primary/index.ts');
  const { revision, primary } = await restoreBackup({ file, password, dataDir, nodeKeyFile });
  // Started standalone, a cluster's primary would never learn of the changes since the backup.
  const clusterFlags =
    primary === undefined ? '' : ` --role primary --node-name ${primary} --nats URLS, and its other flags`;
  printResult(
    options,
    { data: dataDir, revision },
    `restored revision ${revision}; start it with: eapwarden serve --data ${dataDir}${clusterFlags}`,
  );
}

export function register(program: Command): void {
  const command = program
    .command('restore')
    .description('restore a backup into an empty data folder, without a server')
    .argument('<file>', 'the backup');
  addSecretOption(command, 'password', "the backup's password")
    .addOption(
      new Option('--data <dir>', 'the data folder to restore into').env('EAPWARDEN_DATA').default(DEFAULT_DATA_DIR),
    )
    .addOption(
      new Option('--node-key <file>', 'where to write the node key (default: node.key in --data)').env(
        'EAPWARDEN_NODE_KEY',
      ),
    )
    .option('--json', 'print JSON')
    .option('--yes', 'has no effect, because a restore never overwrites anything')
    .action(restore);
}
