import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { type JetStreamClient, type JetStreamManager, jetstream, jetstreamManager } from '@nats-io/jetstream';
import type { ConnectionOptions, Msg, NatsConnection, TlsOptions } from '@nats-io/transport-node';
import type { Logger } from 'pino';
import { withinTime } from '#cache';
import { authenticatorFor } from './credentials.ts';
import { connectKeepingServers } from './first-connection.ts';
import { serverIdentityCheck } from './server-identity.ts';
import type { ServerList } from './server-list.ts';
import { StreamChanges } from './stream-changes.ts';

const RETRY_MS = 250;
const JETSTREAM_TIMEOUT_MS = 3000;
const FLUSH_MS = 1000;
const HEADER_BYTES = 256;

export interface NatsSettings {
  readonly list: ServerList;
  /** The prefix of every subject and stream name, so that deployments can share NATS servers. */
  readonly clusterName: string;
  /** PEM text. */
  readonly tls: { ca?: string; cert?: string; key?: string };
  /** The content of a .creds file, or an nkey seed. */
  readonly credentials: string | undefined;
  /** JetStream replicas. If undefined, as many as NATS has servers, up to three. */
  readonly replicas: number | undefined;
}

export interface NatsSession {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
}

type Listener = (message: Msg) => unknown;

function connectionOptions({ list, tls, credentials }: NatsSettings, name: string): ConnectionOptions {
  const { tls: tlsScheme, ...address } = list;
  const files = Object.fromEntries(Object.entries(tls).filter(([, text]) => text !== undefined));
  // The client passes every option on to Node.
  const tlsOptions: TlsOptions & { checkServerIdentity: unknown } = {
    ...files,
    checkServerIdentity: serverIdentityCheck(list),
  };
  return {
    ...address,
    name,
    ...((tlsScheme || Object.keys(files).length > 0) && { tls: tlsOptions }),
    ...(credentials !== undefined && { authenticator: authenticatorFor(credentials) }),
    timeout: 3000,
    maxReconnectAttempts: -1,
    reconnectTimeWait: RETRY_MS,
    reconnectJitterTLS: RETRY_MS,
    ignoreAuthErrorAbort: true,
    pingInterval: 2000,
    maxPingOut: 2,
    noAsyncTraces: true,
  };
}

/**
 * This process's connection to NATS. It reconnects for ever. While it is down, calls fail at once and nothing is
 * queued.
 */
export class NatsLink {
  /** Identifies this process. A restarted node is a new instance. */
  readonly instance = randomBytes(8).toString('hex');
  readonly settings: NatsSettings;
  /** Why NATS cannot be used, or undefined if it can. */
  problem: string | undefined = 'connecting';
  readonly logger: Logger;
  readonly streamChanges = new StreamChanges();
  readonly #listeners: [string, Listener][] = [];
  readonly #watchers: (() => void)[] = [];
  readonly #closing = new AbortController();
  #session: NatsSession | undefined;

  constructor(settings: NatsSettings, nodeName: string, logger: Logger) {
    this.settings = settings;
    this.logger = logger;
    setMaxListeners(0, this.closed);
    void this.#stayConnected(connectionOptions(settings, `eapwarden ${nodeName}`));
  }

  /** Aborted by `close`. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  get session(): NatsSession {
    if (!this.#session || this.problem !== undefined) {
      throw new Error(`NATS is unreachable (${this.problem})`);
    }
    return this.#session;
  }

  /** The server's max_payload, less room for headers. */
  get largestPayload(): number {
    return (this.#session?.connection.info?.max_payload ?? 65_536) - HEADER_BYTES;
  }

  /** The most that one message should carry, with room left for its envelope. */
  get chunkBytes(): number {
    return Math.min(256 * 1024, Math.floor(this.largestPayload / 2));
  }

  subject(rest: string): string {
    return `${this.settings.clusterName}.${rest}`;
  }

  streamName(purpose: string): string {
    return `${this.settings.clusterName}_${purpose}`.toUpperCase();
  }

  /**
   * Subscribes to `subject`, which may end in `*`. Anyone may publish to NATS, so a message that makes the listener
   * throw is dropped. So is one that carries another subject, as a push consumer's does, because listeners authenticate
   * a message against `message.subject`.
   */
  listen(subject: string, listener: Listener): void {
    this.#listeners.push([subject, listener]);
    if (this.#session) {
      this.#subscribe(this.#session.connection, subject, listener);
    }
  }

  /** Calls `watcher` on each connect and disconnect. */
  onChange(watcher: () => void): void {
    this.#watchers.push(watcher);
  }

  /** Returns false if the message was not sent. */
  send(subject: string, bytes: Uint8Array, reply?: string): boolean {
    try {
      this.session.connection.publish(subject, bytes, { reply });
      return true;
    } catch {
      return false;
    }
  }

  /** Sleeps, and wakes early at `close`. */
  async pause(milliseconds: number): Promise<void> {
    await sleep(milliseconds, undefined, { signal: this.closed }).catch(() => undefined);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const connection = this.#session?.connection;
    if (connection && this.problem === undefined) {
      await withinTime(connection.flush(), FLUSH_MS, 'NATS').catch(() => undefined);
    }
    this.problem = 'closed';
    await connection?.close();
  }

  #subscribe(connection: NatsConnection, subject: string, listener: Listener): void {
    const isSubscribed = (named: string): boolean =>
      subject.endsWith('*') ? named.startsWith(subject.slice(0, -1)) : named === subject;
    const callback = (error: Error | null, message: Msg): void => {
      try {
        const work = error
          ? this.logger.warn({ event: 'nats', outcome: 'refused', detail: error.message })
          : isSubscribed(message.subject) && listener(message);
        if (work instanceof Promise) {
          work.catch(() => undefined);
        }
      } catch {
        // The message is dropped; see `listen`.
      }
    };
    connection.subscribe(subject, { callback });
  }

  async #stayConnected(options: ConnectionOptions): Promise<void> {
    while (!this.closed.aborted) {
      let connection: NatsConnection | undefined;
      try {
        connection = await connectKeepingServers(options);
        await this.#use(connection);
      } catch (error) {
        this.#setProblem((error as Error).message);
      }
      this.#session = undefined;
      await connection?.close();
      await this.pause(RETRY_MS);
    }
  }

  /** Returns when the connection has closed permanently. */
  async #use(connection: NatsConnection): Promise<void> {
    const limits = { timeout: JETSTREAM_TIMEOUT_MS, checkAPI: false };
    const manager = await jetstreamManager(connection, limits);
    if (this.closed.aborted) {
      return;
    }
    this.#session = { connection, manager, client: jetstream(connection, limits) };
    for (const [subject, listener] of this.#listeners) {
      this.#subscribe(connection, subject, listener);
    }
    this.#setProblem(undefined);
    for await (const status of connection.status()) {
      if (status.type === 'disconnect' || status.type === 'reconnect') {
        this.#setProblem(status.type === 'reconnect' ? undefined : 'the connection was lost');
      } else if (status.type === 'error') {
        this.logger.warn({ event: 'nats', outcome: 'refused', detail: status.error.message });
      }
    }
    this.#setProblem('the connection closed');
  }

  #setProblem(problem: string | undefined): void {
    if (problem === this.problem || this.closed.aborted) {
      return;
    }
    this.problem = problem;
    if (problem === undefined) {
      this.logger.info({ event: 'nats', outcome: 'connected', server: this.#session?.connection.getServer() });
    } else {
      this.logger.warn({ event: 'nats', outcome: 'unavailable', detail: problem });
    }
    for (const watcher of this.#watchers) {
      watcher();
    }
  }
}
