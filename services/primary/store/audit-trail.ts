import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { type AuditEntry, AuditEntrySchema } from '#api';
import { under } from './database.ts';
import type { BeforeCommit } from './database-writer.ts';
import type { EncryptedDatabase, Row } from './encrypted-database.ts';

const ID_LENGTH = 24;

/** The newest `capacity` audit entries under one key prefix. */
export class AuditTrail {
  readonly #database: EncryptedDatabase;
  readonly #prefix: string;
  readonly #capacity: number;
  #count: number;

  constructor(database: EncryptedDatabase, prefix: string, capacity: number) {
    this.#database = database;
    this.#prefix = prefix;
    this.#capacity = capacity;
    this.#count = database.raw.getKeysCount(under(prefix));
  }

  /** Writes the entries and `alongside` in one transaction. Calls must not overlap. */
  async append(
    entries: readonly AuditEntry[],
    alongside: readonly Row[] = [],
    beforeCommit?: BeforeCommit,
  ): Promise<void> {
    const rows = entries.map((entry) =>
      this.#database.encryptRow(this.#prefix + entry.id, toBinary(AuditEntrySchema, entry)),
    );
    const excess = this.#count + entries.length - this.#capacity;
    const oldest = excess > 0 ? [...this.#database.raw.getKeys({ ...under(this.#prefix), limit: excess })] : [];
    await this.#database.write([...alongside, ...rows], oldest, beforeCommit);
    this.#count += entries.length - oldest.length;
  }

  /** Newest first. An empty `beforeId` means from the newest. */
  list(beforeId: string, limit: number): AuditEntry[] {
    const start = this.#prefix + (beforeId.slice(0, ID_LENGTH) || '~');
    const keys = this.#database.raw.getKeys({ start, end: this.#prefix, reverse: true, exclusiveStart: true, limit });
    return [...keys].map((key) => fromBinary(AuditEntrySchema, this.#database.read(key) as Buffer));
  }
}
