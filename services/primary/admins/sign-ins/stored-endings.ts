import type { Logger } from 'pino';
import { z } from 'zod';
import { encodeJson, tryDecodeJson } from '#nats';
import type { Store } from '../../store/store.ts';
import { accountRecord, endingsOf } from './account-record.ts';
import type { SignInTable } from './sign-in-table.ts';

const NOTE = 'ended sign-ins';

const note = z.object({ format: z.literal(1), records: z.array(accountRecord) });

/**
 * Keeps ended sign-ins on disk, so that a primary which missed a sign-out still hears of it after this one restarts.
 * Open sign-ins are never stored, because they may be ended while this primary is down.
 */
export class StoredEndings {
  readonly #store: Store;
  readonly #table: SignInTable;
  readonly #logger: Logger;
  #writing: Promise<void> = Promise.resolve();

  constructor(store: Store, table: SignInTable, logger: Logger) {
    this.#store = store;
    this.#table = table;
    this.#logger = logger;
    for (const record of tryDecodeJson(note, store.readNote(NOTE) ?? '')?.records ?? []) {
      table.merge(record);
    }
  }

  /** A full disk must not stop a sign-in or a sign-out, so a failure is only logged. */
  save(): Promise<void> {
    this.#writing = this.#writing
      .then(() => this.#write())
      .catch((error: Error) => {
        this.#logger.error({ event: 'store', detail: `ended sign-ins were not stored: ${error.message}` });
      });
    return this.#writing;
  }

  close(): Promise<void> {
    return this.#writing;
  }

  async #write(): Promise<void> {
    const records = this.#table
      .changedSince(0)
      .map(({ record }) => endingsOf(record))
      .filter(({ signIns, endedUntil, disabledAt }) => signIns.length > 0 || endedUntil > 0 || disabledAt > 0);
    const bytes = encodeJson({ format: 1, records });
    const stored = this.#store.readNote(NOTE);
    if (stored ? !bytes.equals(stored) : records.length > 0) {
      await this.#store.writeNote(NOTE, bytes);
    }
  }
}
