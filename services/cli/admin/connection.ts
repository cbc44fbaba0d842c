import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import {
  type ApiClient,
  DEFAULT_GRPC_PORT,
  type Endpoint,
  openClient,
  parseServerAddress,
  readConnection,
  splitToken,
} from '#api';
import { UnconfirmedError, UsageError } from '../exit-status.ts';
import { readToken } from '../secrets.ts';
import { printJson } from './output.ts';
import { describeApiError } from './problems.ts';

export const DEFAULT_DATA_DIR = './eapwarden-data';

export interface AdminOptions {
  readonly data?: string;
  readonly server?: string;
  readonly token?: string;
  readonly tokenFile?: string;
  readonly pin?: string;
  readonly serverCa?: string;
  readonly json?: boolean;
}

/** An EAPWARDEN_SERVER left in the environment must not send a command with --data to another deployment. */
function preferDataFlag(command: Command): void {
  if (command.getOptionValueSource('data') !== 'cli') {
    return;
  }
  if (command.getOptionValueSource('server') === 'cli') {
    throw new UsageError('give --data or --server, not both');
  }
  command.setOptionValue('server', undefined);
}

/** Adds a command that talks to a server, with the connection options. */
export function adminCommand(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .optionsGroup('Connection options:')
    .addOption(
      new Option('--data <dir>', `the data folder of a server on this machine (default: ${DEFAULT_DATA_DIR})`).env(
        'EAPWARDEN_DATA',
      ),
    )
    .addOption(
      new Option('--server <host:port>', `a server's gRPC address; the port defaults to ${DEFAULT_GRPC_PORT}`).env(
        'EAPWARDEN_SERVER',
      ),
    )
    .option('--token <token>', 'an API token (or EAPWARDEN_TOKEN)')
    .option('--token-file <file>', 'read --token from this file')
    .addOption(
      new Option('--pin <pin>', "the pin of the server's certificate (default: the pin in the token)").env(
        'EAPWARDEN_PIN',
      ),
    )
    .option('--server-ca <file>', "verify the server's certificate against this CA, instead of by its pin")
    .optionsGroup('Options:')
    .option('--json', 'print JSON')
    .hook('preAction', preferDataFlag);
}

/** Gives a subcommand the options that were written before its name, as in `log --data DIR show ID`. */
export function inheritOptions(parent: Command): void {
  parent.hook('preSubcommand', (_parent, child) => {
    for (const [key, value] of Object.entries(parent.opts())) {
      if (parent.getOptionValueSource(key) === 'cli') {
        child.setOptionValueWithSource(key, value, 'cli');
      }
    }
  });
}

async function localConnection(dataDir: string): ReturnType<typeof readConnection> {
  const path = join(dataDir, 'admin.json');
  const connection = await readConnection(path).catch((error: NodeJS.ErrnoException) => {
    const missing = `${path} does not exist; start the server, or give its --data, or --server and --token`;
    throw error.code === 'ENOENT' ? new Error(missing) : error;
  });
  if (connection.address === '') {
    throw new Error(`the server of ${dataDir} runs with --grpc-port off`);
  }
  return connection;
}

async function endpointOf(options: AdminOptions, needsToken: boolean): Promise<Endpoint> {
  const local = options.server === undefined ? await localConnection(options.data ?? DEFAULT_DATA_DIR) : undefined;
  const token = (await readToken('token', options.token, options.tokenFile)) ?? local?.token ?? '';
  const address = parseServerAddress(local?.address ?? options.server ?? '')?.address;
  if (address === undefined) {
    throw new UsageError('write --server as HOST:PORT, with an IPv6 address in brackets');
  }
  if (token === '' && needsToken) {
    throw new UsageError('--server needs --token, --token-file or EAPWARDEN_TOKEN');
  }
  if (options.serverCa !== undefined) {
    return { address, token, trust: { ca: await readFile(options.serverCa, 'utf8') } };
  }
  const pin = options.pin ?? local?.pin ?? splitToken(token).pin;
  if (!pin) {
    throw new Error(
      "cannot verify the server: give a whole token, or --pin from the server's admin.json, or --server-ca",
    );
  }
  return { address, token, trust: { pin } };
}

export async function withServer<Result>(
  options: AdminOptions,
  work: (client: ApiClient) => Promise<Result>,
  { needsToken = true } = {},
): Promise<Result> {
  const client = await openClient(await endpointOf(options, needsToken));
  try {
    return await work(client);
  } catch (error) {
    const described = describeApiError(error);
    if (options.json && described instanceof UnconfirmedError) {
      printJson({ outcome: 'unknown', detail: described.message });
    }
    throw described;
  } finally {
    client.close();
  }
}
