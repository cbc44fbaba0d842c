import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { StoreHeaderSchema } from '#api';
import { type NodeKey, renameDurably, SealError, Sealer, wrapFor } from '#keystore';
import { checkIntact, DamagedError, type Database, openDatabase } from './database.ts';
import { type BeforeCommit, DatabaseWriter, type Row } from './database-writer.ts';
import type { DiskError } from './disk-space.ts';

const FORMAT = 1;
const HEADER_KEY = 'header';
const KEY_PURPOSE = 'store key';

export type { Row };

/** Builds the database under a temporary name and renames it, so that it is created atomically. */
export async function createDatabase(path: string, rows: readonly Row[]): Promise<void> {
  const temporary = `${path}.new`;
  const removeTemporary = (): Promise<unknown> =>
    Promise.all([temporary, `${temporary}-lock`].map((file) => rm(file, { force: true })));
  await removeTemporary();
  try {
    const database = await openDatabase(temporary);
    try {
      const writer = await DatabaseWriter.open(database, temporary);
      await writer.write(rows).finally(() => writer.close());
    } finally {
      await database.close();
    }
    await renameDurably(temporary, path);
  } finally {
    await removeTemporary();
  }
}

function unwrapKey(path: string, header: Buffer | undefined, nodeKey: NodeKey): Buffer {
  const format = header?.[0] ?? 0;
  if (format > FORMAT) {
    throw new Error(`${path} has format ${format}, from a newer eapwarden; this one reads format ${FORMAT}`);
  }
  if (!header || format !== FORMAT) {
    throw new DamagedError(path, 'it has no header');
  }
  try {
    return nodeKey.unwrap(fromBinary(StoreHeaderSchema, header.subarray(1)).wrappedKey, KEY_PURPOSE);
  } catch (error) {
    if (error instanceof SealError) {
      throw new Error(`${path} was written with another node key; put back the node.key that belongs to it`);
    }
    throw new DamagedError(path, 'its header cannot be read');
  }
}

/**
 * An LMDB file in which each value is encrypted and bound to its key. Only the node key can unwrap the encryption key.
 */
export class EncryptedDatabase {
  readonly path: string;
  /** The underlying database, for listing keys and for copying values that are still encrypted. */
  readonly raw: Database;
  readonly #sealer: Sealer;
  readonly #writer: DatabaseWriter;

  private constructor(path: string, raw: Database, sealer: Sealer, writer: DatabaseWriter) {
    this.path = path;
    this.raw = raw;
    this.#sealer = sealer;
    this.#writer = writer;
  }

  /** `firstRows` fill a database that does not exist yet. */
  static async open(path: string, nodeKey: NodeKey, firstRows: readonly Row[] = []): Promise<EncryptedDatabase> {
    if (existsSync(path)) {
      await checkIntact(path);
    } else {
      const secret = randomBytes(32);
      const sealer = new Sealer(secret, KEY_PURPOSE);
      const header = create(StoreHeaderSchema, { wrappedKey: wrapFor(nodeKey.publicKey, secret, KEY_PURPOSE) });
      await createDatabase(path, [
        [HEADER_KEY, Buffer.concat([Buffer.of(FORMAT), toBinary(StoreHeaderSchema, header)])],
        ...firstRows.map(([key, value]): Row => [key, sealer.seal(value, key)]),
      ]);
    }
    const raw = await openDatabase(path);
    try {
      const sealer = new Sealer(unwrapKey(path, raw.get(HEADER_KEY), nodeKey), KEY_PURPOSE);
      return new EncryptedDatabase(path, raw, sealer, await DatabaseWriter.open(raw, path));
    } catch (error) {
      await raw.close();
      throw error;
    }
  }

  read(key: string): Buffer | undefined {
    const encrypted = this.raw.get(key);
    return encrypted && this.#sealer.open(encrypted, key);
  }

  /** Encrypting is separate from writing, so that a large write can be prepared in small steps. */
  encryptRow(key: string, value: Uint8Array): Row {
    return [key, this.#sealer.seal(value, key)];
  }

  write(encryptedRows: readonly Row[], removals: readonly string[] = [], beforeCommit?: BeforeCommit): Promise<void> {
    return this.#writer.write(encryptedRows, removals, beforeCommit);
  }

  /** Why it cannot be written, as the last write or `check` found. */
  get problem(): DiskError | undefined {
    return this.#writer.problem;
  }

  check(): Promise<void> {
    return this.#writer.check();
  }

  close(): Promise<void> {
    return this.#writer.close().finally(() => this.raw.close());
  }
}
