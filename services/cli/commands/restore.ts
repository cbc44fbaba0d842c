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
  const revision = await restoreBackup({ file, password, dataDir, nodeKeyFile });
  printResult(
    options,
    { data: dataDir, revision },
    `restored revision ${revision}; start it with: eapwarden serve --data ${dataDir}`,
  );
}

export function register(program: Command): void {
  const command = program.command('restore <file>').description('fill an empty data folder from a backup, offline');
  addSecretOption(command, 'password', "the backup's password")
    .addOption(new Option('--data <dir>', 'the folder to fill').env('EAPWARDEN_DATA').default(DEFAULT_DATA_DIR))
    .addOption(new Option('--node-key <file>', 'where the key goes (default: in --data)').env('EAPWARDEN_NODE_KEY'))
    .option('--json', 'print JSON')
    .option('--yes', 'accepted for scripts; a restore never overwrites anything')
    .action(restore);
}
