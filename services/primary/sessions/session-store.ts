import { createHash } from 'node:crypto';
import { SealError } from '#keystore';
import { idAt } from '../history/batch-log.ts';
import { paced } from '../pace.ts';
import { under } from '../store/database.ts';
import { freeBytes } from '../store/disk-space.ts';
import type { EncryptedDatabase, Row } from '../store/encrypted-database.ts';
import type { Session } from './session.ts';

export const SESSIONS_FILE = 'sessions.mdb';

const FORMAT = 1;
/**
 * live/ID and ended/TIME/ID hold sessions. key/DIGEST/ID/TIME has no value, and indexes ended sessions by their key.
 */
const LIVE = 'live/';
const ENDED = 'ended/';
const BY_KEY = 'key/';
const TIME_DIGITS = 12;
const EMPTY_VALUE = Buffer.alloc(0);
const KEYS_PER_READ = 200;
const REMOVALS_PER_WRITE = 1000;
const EARLIER_SESSIONS = 8;
/** Accounting leaves this much of the disk free for the configuration store. */
const SPARE_DISK_BYTES = 32 * 1024 * 1024;
const DISK_CHECK_MS = 1000;

export interface SessionChange {
  readonly before: Session | undefined;
  readonly after: Session;
}

/** The digest is short and may collide, so a lookup must also compare the key itself. */
export function keyDigest(device: string, nas: string, acctSessionId: string): string {
  return createHash('sha256').update(`${device}\0${nas}\0${acctSessionId}`).digest('hex').slice(0, 12);
}

function endedKeys(time: string, id: string): [string, string] {
  return [`${ENDED}${time}/${id}`, `${BY_KEY}${id.slice(TIME_DIGITS)}/${id}/${time}`];
}

function keysOf({ id, end }: Session): [string] | [string, string] {
  return end ? endedKeys(idAt(end.at), id) : [LIVE + id];
}

/** Accounting sessions on disk, each encrypted separately. */
export class SessionStore {
  readonly #database: EncryptedDatabase;
  readonly #onDamage: (key: string) => void;
  #roomSeenAt = Number.NEGATIVE_INFINITY;

  /** A row that fails to decrypt is reported and skipped, so that it cannot stop all accounting. */
  constructor(database: EncryptedDatabase, onDamage: (key: string) => void) {
    this.#database = database;
    this.#onDamage = onDamage;
  }

  *live(): Generator<Session> {
    for (const key of this.#keys(LIVE, LIVE, 'newer')) {
      const session = this.#read(key);
      if (session) {
        yield session;
      }
    }
  }

  /** The last few ended sessions whose key has this digest. */
  endedWith(digest: string): Session[] {
    const { start, end } = under(`${BY_KEY}${digest}/`);
    const keys = [...this.#database.raw.getKeys({ start: end, end: start, reverse: true, limit: EARLIER_SESSIONS })];
    return keys.flatMap((key) => {
      const [, , id, time] = key.split('/');
      return this.#read(`${ENDED}${time}/${id}`) ?? [];
    });
  }

  /** Most recently ended first. A position is TIME/ID, and the iteration begins after `after`. */
  *ended(after: string): Generator<{ position: string; session: Session }> {
    for (const key of this.#keys(ENDED, ENDED + after, 'older')) {
      const session = this.#read(key);
      if (session) {
        yield { position: key.slice(ENDED.length), session };
      }
    }
  }

  /** Writes atomically, and resolves once the changes are on disk. */
  async write(changes: Iterable<SessionChange>): Promise<void> {
    const rows: Row[] = [];
    const removals: string[] = [];
    for await (const { before, after } of paced(changes)) {
      const [key, indexKey] = keysOf(after);
      const oldKeys = before ? keysOf(before) : [];
      removals.push(...(oldKeys[0] === key ? [] : oldKeys));
      rows.push(this.#database.encryptRow(key, Buffer.from(String.fromCharCode(FORMAT) + JSON.stringify(after))));
      if (indexKey) {
        rows.push([indexKey, EMPTY_VALUE]);
      }
    }
    if (rows.length > 0) {
      await this.#requireRoom();
      await this.#database.write(rows, removals);
    }
  }

  /** Removes some of the oldest ended sessions, if they are too old or too many. True if there may be more to do. */
  async trim(keepFrom: number, maxBytes: number, liveCount: number): Promise<boolean> {
    const stats = this.#database.raw.getStats() as Record<string, number>;
    const { treeBranchPageCount = 0, treeLeafPageCount = 0, overflowPages = 0, pageSize = 0, entryCount = 0 } = stats;
    const endedCount = (entryCount - 1 - liveCount) / 2;
    const bytesEach = ((treeBranchPageCount + treeLeafPageCount + overflowPages) * pageSize) / (endedCount + liveCount);
    let excess = endedCount - maxBytes / bytesEach;
    const removals: string[] = [];
    for (const key of this.#keys(ENDED, ENDED, 'newer')) {
      const [, time = '', id = ''] = key.split('/');
      if ((excess-- <= 0 && time >= idAt(keepFrom)) || removals.length >= REMOVALS_PER_WRITE) {
        break;
      }
      removals.push(...endedKeys(time, id));
    }
    if (removals.length > 0) {
      await this.#database.write([], removals);
    }
    return removals.length >= REMOVALS_PER_WRITE;
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  /** It holds no transaction open, so a slow reader pins no pages. */
  *#keys(prefix: string, after: string, direction: 'older' | 'newer'): Generator<string> {
    const reverse = direction === 'older';
    const range = { end: reverse ? prefix : under(prefix).end, reverse, exclusiveStart: true, limit: KEYS_PER_READ };
    for (let start: string | undefined = after; start !== undefined; ) {
      const keys: string[] = [...this.#database.raw.getKeys({ ...range, start })];
      yield* keys;
      start = keys[KEYS_PER_READ - 1];
    }
  }

  #read(key: string): Session | undefined {
    let bytes: Buffer | undefined;
    try {
      bytes = this.#database.read(key);
    } catch (error) {
      if (!(error instanceof SealError)) {
        throw error;
      }
      this.#onDamage(key);
    }
    if (bytes && bytes[0] !== FORMAT) {
      throw new Error(`${this.#database.path} holds format ${bytes[0]}, from a newer eapwarden`);
    }
    return bytes && JSON.parse(bytes.toString('utf8', 1));
  }

  async #requireRoom(): Promise<void> {
    if (performance.now() - this.#roomSeenAt < DISK_CHECK_MS) {
      return;
    }
    if ((await freeBytes(this.#database.path)) < SPARE_DISK_BYTES) {
      throw new Error(`the disk that holds ${this.#database.path} is nearly full`);
    }
    this.#roomSeenAt = performance.now();
  }
}
