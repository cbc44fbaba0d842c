import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jetstreamManager, type StoredMsg } from '@nats-io/jetstream';
import { connect, type NatsConnection } from '@nats-io/transport-node';
import { freePort } from '../ports.ts';
import { scratchFolder } from '../scratch.ts';
import { RestartablePeer } from './restartable-peer.ts';

export class LabNats extends RestartablePeer {
  readonly url: string;
  readonly #store: string;
  readonly #file: string;

  /** `config` is appended to NATS's configuration file. */
  constructor(port: number, config: string, maxFileStore?: string) {
    const folder = scratchFolder();
    const file = join(folder, 'nats.conf');
    super(port, ['nats-server', '-c', file], /Server is ready/);
    this.url = `nats://127.0.0.1:${port}`;
    this.#store = join(folder, 'store');
    this.#file = file;
    this.configure(config, maxFileStore);
  }

  /** Replaces the configuration, from the next start on. */
  configure(config: string, maxFileStore = '2GB'): void {
    const jetstream = `jetstream { store_dir: "${this.#store}", max_file_store: ${maxFileStore} }`;
    writeFileSync(this.#file, `listen: 127.0.0.1:${this.port}\n${jetstream}\n${config}\n`);
  }

  /** Whether this server's own copy of the stream has a message with this text. */
  hasOnDisk(stream: string, text: string): boolean {
    const folder = join(this.#store, 'jetstream', '$G', 'streams', stream, 'msgs');
    return readdirSync(folder).some((file) => readFileSync(join(folder, file)).includes(text));
  }

  /** Leaves it stopped, with an empty disk. */
  async wipe(): Promise<void> {
    await this.kill();
    rmSync(this.#store, { recursive: true, force: true });
  }

  async withConnection<Result>(work: (connection: NatsConnection) => Promise<Result>): Promise<Result> {
    const connection = await connect({ servers: this.url });
    return work(connection).finally(() => connection.close());
  }

  /** Every message of every stream whose name matches. */
  stored(names = /./): Promise<StoredMsg[]> {
    return this.withConnection(async (connection) => {
      const { streams } = await jetstreamManager(connection);
      const messages: StoredMsg[] = [];
      for await (const { config, state } of streams.list()) {
        for (let seq = Math.max(state.first_seq, 1); names.test(config.name) && seq <= state.last_seq; seq++) {
          const message = await streams.getMessage(config.name, { seq });
          messages.push(...(message ? [message] : []));
        }
      }
      return messages;
    });
  }
}

export async function startNats(config = '', maxFileStore?: string): Promise<LabNats> {
  return new LabNats(await freePort(), config, maxFileStore).start();
}

/** The configuration of each member, named s0 and up. They do not advertise each other, as is usual in Kubernetes. */
export async function natsClusterConfigs(size: number): Promise<string[]> {
  const routePorts = await Promise.all(Array.from({ length: size }, freePort));
  const routes = routePorts.map((port) => `nats://127.0.0.1:${port}`).join(', ');
  return routePorts.map(
    (port, index) =>
      `server_name: s${index}\ncluster { name: lab, no_advertise: true, listen: 127.0.0.1:${port}, routes: [${routes}] }`,
  );
}

export async function startNatsCluster(size: number): Promise<LabNats[]> {
  return Promise.all((await natsClusterConfigs(size)).map((config) => startNats(config)));
}
