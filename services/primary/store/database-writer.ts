import { type FileHandle, open } from 'node:fs/promises';
import type { Database } from './database.ts';
import { cannotWrite, DiskError, diskFull, requireSpace } from './disk-space.ts';

/** Covers LMDB's list of free pages, and the few small rows that may join a prepared write. */
const SLACK_BYTES = 256 * 1024;
/** A database that has failed must find this much room, so that a nearly full disk does not fail and recover in turn. */
const RECOVERY_BYTES = 1024 * 1024;
const ROW_OVERHEAD_BYTES = 16;
const ZEROS = Buffer.alloc(256 * 1024);

export type Row = readonly [key: string, value: Uint8Array];

/** Runs between reserving the room and writing, and cancels the write by throwing. It may return a few small rows. */
export type BeforeCommit = () => Promise<readonly Row[]>;

type Statistics = Record<
  'pageSize' | 'lastPageNumber' | 'treeDepth' | 'treeBranchPageCount' | 'treeLeafPageCount',
  number
>;

/** LMDB failed in the commit itself. It shows none of the write, but the disk may have it after a restart. */
export class CommitError extends DiskError {}

/** An upper bound on the file's growth: LMDB copies each page that it changes, and a split leaves pages part empty. */
function growthOf(rows: readonly Row[], removals: readonly string[], statistics: Statistics): number {
  const { pageSize, treeDepth, treeBranchPageCount, treeLeafPageCount } = statistics;
  const keys = rows.length + removals.length;
  const copiedPages = Math.min(keys, treeLeafPageCount) + Math.min(keys * treeDepth, treeBranchPageCount);
  const addedBytes = rows.reduce((sum, [key, value]) => {
    const bytes = key.length + value.length + ROW_OVERHEAD_BYTES;
    return sum + Math.min(3 * bytes, bytes + 2 * pageSize);
  }, 0);
  return copiedPages * pageSize + addedBytes + SLACK_BYTES;
}

/**
 * Writes to an LMDB file, one transaction at a time. It first extends the file with zeros, which LMDB ignores until it
 * needs those pages. So a full disk is found before the write and never by LMDB, whose C code would print to stderr.
 */
export class DatabaseWriter {
  /** Why the database cannot be written, as last found. */
  problem: DiskError | undefined;
  readonly #database: Database;
  readonly #path: string;
  readonly #file: FileHandle;
  #tail: Promise<unknown> = Promise.resolve();
  /** The room that belongs to writes which wait for their `beforeCommit`. */
  #reservedBytes = 0;

  private constructor(database: Database, path: string, file: FileHandle) {
    this.#database = database;
    this.#path = path;
    this.#file = file;
  }

  static async open(database: Database, path: string): Promise<DatabaseWriter> {
    return new DatabaseWriter(database, path, await open(path, 'r+'));
  }

  /** Resolves once the transaction is on disk. */
  async write(rows: readonly Row[], removals: readonly string[] = [], beforeCommit?: BeforeCommit): Promise<void> {
    if (!beforeCommit) {
      return this.#enqueue(async () => {
        await this.#makeRoom(growthOf(rows, removals, this.#statistics), false);
        await this.#commit(rows, removals);
      });
    }
    const bytes = growthOf(rows, removals, this.#statistics);
    await this.#enqueue(async () => {
      await this.#makeRoom(bytes, true);
      this.#reservedBytes += bytes;
    });
    try {
      const more = await beforeCommit();
      await this.#enqueue(() => this.#commit([...rows, ...more], removals));
    } finally {
      this.#reservedBytes -= bytes;
    }
  }

  /** Updates `problem`. It writes to the disk only while there is one. */
  check(): Promise<void> {
    return this.#enqueue(() => this.#makeRoom(undefined, false)).catch(() => undefined);
  }

  async close(): Promise<void> {
    await this.#enqueue(() => this.#file.close());
  }

  get #statistics(): Statistics {
    return this.#database.getStats() as Statistics;
  }

  #enqueue(work: () => Promise<void>): Promise<void> {
    const result = this.#tail.then(work);
    this.#tail = result.catch(() => undefined);
    return result;
  }

  async #makeRoom(bytes: number | undefined, mustTryDisk: boolean): Promise<void> {
    if (this.problem) {
      await this.#probe();
    }
    try {
      await requireSpace(this.#path);
      if (bytes !== undefined) {
        await this.#extend(bytes, mustTryDisk);
      }
    } catch (error) {
      // A write that is merely too large for the room that is left does not make the database unwritable.
      await this.#probe();
      throw this.#toDiskError(error);
    }
  }

  /** Tries the disk and then LMDB, records the result in `problem`, and throws it. */
  async #probe(): Promise<void> {
    try {
      await requireSpace(this.#path, RECOVERY_BYTES);
      await this.#extend(RECOVERY_BYTES, true);
      const firstRow = [...this.#database.getRange({ limit: 1 })].map(({ key, value }): Row => [key, value]);
      await this.#commit(firstRow, []);
      this.problem = undefined;
    } catch (error) {
      const { code, message } = this.#toDiskError(error);
      this.problem = new DiskError(code, message);
      throw this.problem;
    }
  }

  /** With `mustTryDisk` it writes even if there is room already, which finds a disk that has failed or is read-only. */
  async #extend(bytes: number, mustTryDisk: boolean): Promise<void> {
    const { lastPageNumber, pageSize } = this.#statistics;
    const needed = (lastPageNumber + 1) * pageSize + this.#reservedBytes + bytes;
    const { size } = await this.#file.stat();
    if (size < needed) {
      const end = needed + SLACK_BYTES;
      await requireSpace(this.#path, end - size);
      await this.#writeZeros(size, end).catch(async (error: Error) => {
        await this.#file.truncate(size);
        throw error;
      });
    } else if (mustTryDisk) {
      await this.#writeZeros(size - pageSize, size);
    }
  }

  async #writeZeros(start: number, end: number): Promise<void> {
    for (let at = start; at < end; ) {
      at += (await this.#file.write(ZEROS, 0, Math.min(ZEROS.length, end - at), at)).bytesWritten;
    }
    await this.#file.datasync();
  }

  async #commit(rows: readonly Row[], removals: readonly string[]): Promise<void> {
    const database = this.#database;
    try {
      await database.batch(() => {
        for (const key of removals) {
          database.remove(key);
        }
        for (const [key, value] of rows) {
          database.put(key, value as Buffer);
        }
      });
    } catch (error) {
      const cause = await (error as { commitError?: Promise<never> }).commitError?.catch((reason: Error) => reason);
      this.problem = cannotWrite(this.#path, cause ?? (error as Error));
      throw new CommitError(this.problem.code, this.problem.message);
    }
  }

  #toDiskError(error: unknown): DiskError {
    if (error instanceof DiskError) {
      return error;
    }
    const failure = error as NodeJS.ErrnoException;
    return failure.code === 'ENOSPC' ? diskFull(this.#path) : cannotWrite(this.#path, failure);
  }
}
