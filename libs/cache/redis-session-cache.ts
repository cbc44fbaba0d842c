import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import type { Keyring } from '#keystore';
import type { RedisAddress } from './redis-address.ts';
import type { SessionCache } from './session-cache.ts';
import { withinTime } from './within-time.ts';

const WAIT_MS = 300;
const PROBE_MS = 500;
const DEAD_SOCKET_MS = 3000;
const NAME_BYTES = 18;
const EXPIRY_BYTES = 6;

export interface RedisSettings {
  readonly address: RedisAddress;
  readonly password: string | undefined;
  readonly sentinelPassword: string | undefined;
  /** PEM text. */
  readonly tls: Pick<ConnectionOptions, 'ca' | 'cert' | 'key'>;
  readonly clusterName: string;
}

const SOCKET = Symbol('socket');

/**
 * Node sends no SNI unless it is given a name, and ioredis has one set of TLS options for all the sentinels and masters.
 * A socket looks up only a name, so an IP address is never sent (RFC 6066 section 3).
 */
function sendServerName(socket: Socket & { setServername?(name: string): void }): void {
  socket.once('lookup', (_error, _address, _family, host) => socket.setServername?.(host.replace(/\.$/, '')));
}

/** Every connector, those for sentinels too, keeps its socket in `stream`, and there is no other way to reach them all. */
function prepareEachSocket(connectorPrototype: object): void {
  Object.defineProperty(connectorPrototype, 'stream', {
    configurable: true,
    get(this: { [SOCKET]?: Socket }): Socket | undefined {
      return this[SOCKET];
    },
    set(this: { [SOCKET]?: Socket }, socket: Socket | undefined) {
      // ioredis listens for one error. A TLS socket can report a second, which would end the process.
      this[SOCKET] = socket?.on('error', () => {});
      if (socket) {
        sendServerName(socket);
      }
    },
  });
}

async function openClient({ address, password, sentinelPassword, tls }: RedisSettings): Promise<Redis> {
  const { Redis, AbstractConnector } = await import('ioredis');
  prepareEachSocket(AbstractConnector.prototype);
  const retryStrategy = (attempt: number): number => Math.min(100 * attempt, 1000);
  const wantsTls = address.tls || tls.ca !== undefined || tls.cert !== undefined;
  const [server] = address.hosts;
  const sentinels = {
    sentinels: address.hosts,
    name: address.master,
    sentinelPassword,
    sentinelRetryStrategy: retryStrategy,
    sentinelCommandTimeout: DEAD_SOCKET_MS,
    failoverDetector: true,
    ...(wantsTls && { enableTLSForSentinelMode: true, sentinelTLS: tls }),
  };
  return new Redis({
    ...(address.master === undefined ? server : sentinels),
    ...(wantsTls && { tls }),
    db: address.database,
    username: address.username,
    password: password ?? address.password,
    retryStrategy,
    // A login never queues behind an outage.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: DEAD_SOCKET_MS,
    socketTimeout: DEAD_SOCKET_MS,
    // Otherwise the server, which is not trusted, could lengthen these timeouts and send the client elsewhere.
    maintNotifications: 'disabled',
    // After a failover the old master takes no writes.
    reconnectOnError: (error: Error) => error.message.startsWith('READONLY'),
  });
}

/**
 * Sessions in Redis, encrypted, under HMACs of their keys. After one slow call, logins skip Redis until a probe
 * succeeds.
 */
export class RedisSessionCache implements SessionCache {
  /** Why Redis is not in use. Undefined while it works. */
  problem: string | undefined = 'connecting';
  readonly #redis: Redis;
  readonly #prefix: string;
  readonly #keyring: Keyring;
  readonly #logger: Logger;
  readonly #timer: NodeJS.Timeout;
  #probing = false;

  private constructor(redis: Redis, clusterName: string, keyring: Keyring, logger: Logger) {
    this.#redis = redis;
    this.#prefix = `${clusterName}:1:`;
    this.#keyring = keyring;
    this.#logger = logger;
    this.#timer = setInterval(() => void this.#probe(), PROBE_MS).unref();
    redis.on('ready', () => void this.#probe());
    redis.on('error', (error: Error) => this.#setProblem(error.message || 'the connection failed'));
  }

  static async open(settings: RedisSettings, keyring: Keyring, logger: Logger): Promise<RedisSessionCache> {
    return new RedisSessionCache(await openClient(settings), settings.clusterName, keyring, logger);
  }

  async get(key: string): Promise<Buffer | undefined> {
    try {
      const name = this.#nameOf(key);
      const encrypted = await this.#call(() => this.#redis.getBuffer(name));
      const plain = encrypted ? this.#keyring.open(encrypted, name) : undefined;
      // Redis is not trusted to expire anything.
      return plain && plain.readUIntBE(0, EXPIRY_BYTES) > Date.now() ? plain.subarray(EXPIRY_BYTES) : undefined;
    } catch {
      return undefined;
    }
  }

  async put(key: string, value: Buffer, expiresAt: number): Promise<void> {
    if (this.#keyring.isEmpty) {
      return;
    }
    const name = this.#nameOf(key);
    const expiry = Buffer.alloc(EXPIRY_BYTES);
    expiry.writeUIntBE(Math.max(0, Math.floor(expiresAt)), 0, EXPIRY_BYTES);
    const encrypted = this.#keyring.seal(Buffer.concat([expiry, value]), name);
    await this.#call(() => this.#redis.set(name, encrypted, 'PX', Math.max(1, Math.ceil(expiresAt - Date.now()))));
  }

  close(): void {
    clearInterval(this.#timer);
    this.#redis.disconnect();
  }

  #nameOf(key: string): string {
    return this.#prefix + this.#keyring.digest('session', key).toString('base64url', 0, NAME_BYTES);
  }

  async #call<Result>(command: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return this.problem === undefined ? await withinTime(command(), WAIT_MS, 'Redis') : undefined;
    } catch (error) {
      // WRONGTYPE concerns only one key, so Redis stays in use.
      if (!(error as Error).message.startsWith('WRONGTYPE')) {
        this.#setProblem((error as Error).message);
      }
      return undefined;
    }
  }

  /** Probes with a write, because a full or read-only server still answers PING. */
  async #probe(): Promise<void> {
    if (this.#probing || this.#redis.status !== 'ready') {
      this.#setProblem(this.#probing ? this.problem : (this.problem ?? 'the connection closed'));
      return;
    }
    this.#probing = true;
    try {
      // If its own SELECT fails, ioredis continues in database 0.
      const { db = 0 } = this.#redis.options;
      await (db === 0 ? undefined : this.#redis.select(db));
      const startedAt = performance.now();
      await this.#redis.set(`${this.#prefix}probe`, '', 'PX', 1000);
      this.#setProblem(performance.now() - startedAt < WAIT_MS ? undefined : this.problem);
    } catch (error) {
      this.#setProblem((error as Error).message);
    } finally {
      this.#probing = false;
    }
  }

  #setProblem(problem: string | undefined): void {
    const wasAvailable = this.problem === undefined;
    if (problem === undefined && !wasAvailable) {
      this.#logger.info({ event: 'redis', outcome: 'connected' });
    } else if (problem !== undefined && problem !== this.problem && (wasAvailable || this.problem === 'connecting')) {
      this.#logger.warn({ event: 'redis', outcome: 'unavailable', detail: problem });
    }
    this.problem = problem;
  }
}
