import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { type AuditEntry, StoreHeadSchema } from '#api';
import type { NodeKey } from '#keystore';
import { paced } from '../pace.ts';
import { AuditTrail } from './audit-trail.ts';
import { DamagedError, under } from './database.ts';
import { EncryptedDatabase, type Row } from './encrypted-database.ts';
import { type CommittedRevision, decodeRevision, encodeRevision, UnknownContentError } from './revision-record.ts';
import { newSeedKeyIn, withSeedKey } from './seed-key.ts';
import { type Edit, State } from './state.ts';

export const STORE_FILE = 'store.mdb';

export interface Retention {
  /** `revisions` and `edits` bound the log, and so both the startup time and how far back a rollback can go. */
  readonly revisions: number;
  readonly edits: number;
  /** The limit for changes and, separately, for attempts, so that a flood of refusals evicts no change. */
  readonly auditEntries: number;
}

const RETENTION: Retention = { revisions: 5000, edits: 150_000, auditEntries: 100_000 };
const HEAD_KEY = 'head';
const BASE_PREFIX = 'base/';

function hex(number: number): string {
  return number.toString(16).padStart(8, '0');
}

function logPrefix(revision: number): string {
  return `log/${hex(revision)}/`;
}

function encodeHead(revision: number, baseRevision: number): Uint8Array {
  return toBinary(StoreHeadSchema, create(StoreHeadSchema, { revision, baseRevision }));
}

/**
 * The configuration on disk: a snapshot, called the base, and the log of revisions since. Calls that write or replay
 * must not overlap, which the RevisionWriter ensures.
 */
export class Store {
  readonly changes: AuditTrail;
  readonly attempts: AuditTrail;
  readonly #database: EncryptedDatabase;
  readonly #retention: Retention;
  readonly #stagedNotes = new Map<string, Uint8Array>();
  #baseRevision = 0;
  /** The number of edits in each revision after the base. */
  #logSizes: number[] = [];
  /** Set while stored revisions may still hold the seed keys that this one replaced. */
  #newSeedKey: string | undefined;

  private constructor(database: EncryptedDatabase, retention: Retention) {
    this.#database = database;
    this.#retention = retention;
    this.changes = new AuditTrail(database, 'change/', retention.auditEntries);
    this.attempts = new AuditTrail(database, 'attempt/', retention.auditEntries);
  }

  static async open(path: string, nodeKey: NodeKey, retention = RETENTION): Promise<{ store: Store; state: State }> {
    const database = await EncryptedDatabase.open(path, nodeKey, [[HEAD_KEY, encodeHead(0, 0)]]);
    try {
      const store = new Store(database, retention);
      return { store, state: await store.#load() };
    } catch (error) {
      await database.close();
      if (error instanceof UnknownContentError) {
        throw new Error(`${path} was written by a newer eapwarden: ${error.message}`);
      }
      throw new DamagedError(path, (error as Error).message);
    }
  }

  /** The oldest revision whose state can still be rebuilt. */
  get oldestRevision(): number {
    return Math.max(this.#baseRevision, 1);
  }

  /** Why nothing can be written, as the last write or `check` found. */
  get problem(): string | undefined {
    const { problem } = this.#database;
    return problem && `the store cannot be written: ${problem.message}`;
  }

  check(): Promise<void> {
    return this.#database.check();
  }

  /** Checks the disk now, and throws a DiskError if nothing can be written. */
  async requireWritable(): Promise<void> {
    await this.check();
    if (this.#database.problem) {
      throw this.#database.problem;
    }
  }

  get #revision(): number {
    return this.#baseRevision + this.#logSizes.length;
  }

  async #load(): Promise<State> {
    const stored = this.#database.read(HEAD_KEY);
    if (!stored) {
      throw new Error('it has no head record');
    }
    const head = fromBinary(StoreHeadSchema, stored);
    this.#baseRevision = head.baseRevision;
    const log = await this.revisionsBetween(head.baseRevision, head.revision);
    this.#logSizes = log.map(({ edits }) => edits.length);
    this.#newSeedKey = log.map(newSeedKeyIn).findLast(Boolean);
    return this.#replay(log);
  }

  async #readRecord(prefix: string, number: number): Promise<CommittedRevision> {
    const keys = [...this.#database.raw.getKeys(under(prefix))];
    const record = await decodeRevision(keys.map((key) => this.#database.read(key) as Buffer));
    if (record.number !== number) {
      throw new Error(`revision ${record.number} stands in the place of revision ${number}`);
    }
    return record;
  }

  async #replay(log: readonly CommittedRevision[]): Promise<State> {
    const base = this.#baseRevision > 0 ? [await this.#readRecord(BASE_PREFIX, this.#baseRevision)] : [];
    const edits: Edit[] = [...base, ...log].flatMap((revision) => revision.edits);
    return State.empty.with(this.#baseRevision + log.length, edits);
  }

  async #encryptParts(prefix: string, parts: readonly Uint8Array[]): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const part of paced(parts)) {
      rows.push(this.#database.encryptRow(prefix + hex(rows.length), part));
    }
    return rows;
  }

  async revisionsBetween(after: number, last: number): Promise<CommittedRevision[]> {
    const revisions: CommittedRevision[] = [];
    for await (const number of paced(Array.from({ length: last - after }, (_, index) => after + 1 + index))) {
      revisions.push(await this.#readRecord(logPrefix(number), number));
    }
    return revisions;
  }

  async stateAt(revision: number): Promise<State> {
    return this.#replay(await this.revisionsBetween(this.#baseRevision, revision));
  }

  /**
   * `parts` is the revision, encoded. `publish` runs once the room for it is reserved, and nothing is written if it
   * throws.
   */
  async append(
    revision: CommittedRevision & { audit: AuditEntry },
    parts: readonly Uint8Array[],
    publish?: () => Promise<void>,
  ): Promise<void> {
    if (revision.number !== this.#revision + 1) {
      throw new Error(`revision ${revision.number} does not follow revision ${this.#revision}`);
    }
    const rows = await this.#encryptParts(logPrefix(revision.number), parts);
    const head = this.#database.encryptRow(HEAD_KEY, encodeHead(revision.number, this.#baseRevision));
    await this.changes.append([revision.audit], [...rows, head], async () => {
      await publish?.();
      return this.#takeStagedNotes();
    });
    this.#logSizes.push(revision.edits.length);
    this.#newSeedKey = newSeedKeyIn(revision) ?? this.#newSeedKey;
  }

  async #discardOldSeedKeys(seedKey: string): Promise<void> {
    for (let number = this.oldestRevision; number < this.#revision; number++) {
      const prefix = number === this.#baseRevision ? BASE_PREFIX : logPrefix(number);
      const rewritten = withSeedKey(await this.#readRecord(prefix, number), seedKey);
      if (rewritten) {
        const rows = await this.#encryptParts(prefix, await encodeRevision(rewritten));
        await this.#database.write(rows, [...this.#database.raw.getKeys(under(prefix))]);
      }
    }
    this.#newSeedKey = undefined;
  }

  /** Makes `state` the base, with no log. The audit trails stay. */
  async replace(state: State): Promise<void> {
    const number = state.revision;
    const rows = await this.#encryptParts(BASE_PREFIX, await encodeRevision({ number, edits: state.everything() }));
    await this.#database.write(
      [...rows, this.#database.encryptRow(HEAD_KEY, encodeHead(number, number)), ...this.#takeStagedNotes()],
      [BASE_PREFIX, 'log/'].flatMap((prefix) => [...this.#database.raw.getKeys(under(prefix))]),
    );
    this.#logSizes = [];
    this.#baseRevision = number;
  }

  /** A note is a value local to this store, outside any revision. */
  readNote(name: string): Buffer | undefined {
    return this.#database.read(`note/${name}`);
  }

  /** `publish` is as in `append`. */
  writeNote(name: string, value: Uint8Array, publish?: () => Promise<void>): Promise<void> {
    const beforeCommit = publish && ((): Promise<Row[]> => publish().then(() => []));
    return this.#database.write([this.#database.encryptRow(`note/${name}`, value)], [], beforeCommit);
  }

  /** Has the note written in one transaction with the next revision. Undefined withdraws it. */
  stageNote(name: string, value: Uint8Array | undefined): void {
    if (value) {
      this.#stagedNotes.set(name, value);
    } else {
      this.#stagedNotes.delete(name);
    }
  }

  #takeStagedNotes(): Row[] {
    const rows = [...this.#stagedNotes].map(([name, value]) => this.#database.encryptRow(`note/${name}`, value));
    this.#stagedNotes.clear();
    return rows;
  }

  /** How many of the newest revisions fit in a share of the retention. The last one always does. */
  #revisionsWithin(share: number): number {
    let edits = 0;
    const firstBeyond = this.#logSizes.toReversed().findIndex((size, index) => {
      edits += size;
      return index > 0 && (index >= this.#retention.revisions * share || edits > this.#retention.edits * share);
    });
    return firstBeyond < 0 ? this.#logSizes.length : firstBeyond;
  }

  /** Erases replaced seed keys, and merges the oldest revisions into the base once the log exceeds its retention. */
  async compact(): Promise<void> {
    if (this.#newSeedKey) {
      await this.#discardOldSeedKeys(this.#newSeedKey);
    }
    if (this.#revisionsWithin(1) === this.#logSizes.length) {
      return;
    }
    const number = this.#revision - this.#revisionsWithin(0.75);
    const edits = (await this.stateAt(number)).everything();
    const rows = await this.#encryptParts(BASE_PREFIX, await encodeRevision({ number, edits }));
    const folded = [under(BASE_PREFIX), { start: logPrefix(0), end: logPrefix(number + 1) }];
    await this.#database.write(
      [...rows, this.#database.encryptRow(HEAD_KEY, encodeHead(this.#revision, number))],
      folded.flatMap((range) => [...this.#database.raw.getKeys(range)]),
    );
    this.#logSizes = this.#logSizes.slice(number - this.#baseRevision);
    this.#baseRevision = number;
  }

  /** A consistent snapshot of every row, still encrypted. It is safe to iterate during writes. */
  rows(): Iterable<Row> {
    return this.#database.raw.getRange({ snapshot: true }).map(({ key, value }): Row => [key, value]);
  }

  close(): Promise<void> {
    return this.#database.close();
  }
}
