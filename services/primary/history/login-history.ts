import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import type { Logger } from 'pino';
import { ApiError, LoginBatchSchema } from '#api';
import type { ReportedLogin } from '#bus';
import { durationMs, type ValueOf } from '#config';
import { SealError } from '#keystore';
import { paced } from '../pace.ts';
import { invalidField } from '../revisions/problems.ts';
import { freeBytes } from '../store/disk-space.ts';
import { type Batch, type BatchLog, idAt } from './batch-log.ts';
import type { LoginMatcher } from './login-filter.ts';

export const HISTORY_FILE = 'logins.mdb';

const LOGINS_PER_BATCH = 128;
const BATCHES_PER_WRITE = 16;
const MAX_WAITING_BYTES = 16 * 1024 * 1024;
const FLUSH_MS = 250;
const TRIM_MS = 60_000;
const WARN_MS = 60_000;
const SEARCH_MS = 1000;
/** The history leaves this much of the disk free for the configuration store. */
const SPARE_DISK_BYTES = 32 * 1024 * 1024;

export interface HistoryParts {
  readonly batches: BatchLog;
  readonly retention: () => ValueOf<'loginHistory'>;
  readonly logger: Logger;
  readonly now: () => number;
}

interface WaitingBatch extends Batch {
  readonly count: number;
}

function toBatch(records: ReportedLogin[]): WaitingBatch {
  const ids = records.map(({ event }) => event.id).sort();
  const batch = create(LoginBatchSchema, { loginsJson: Buffer.from(JSON.stringify(records)) });
  const bytes = toBinary(LoginBatchSchema, batch);
  return { oldestId: ids[0] as string, newestId: ids.at(-1) as string, bytes, count: records.length };
}

/** The stored logins. Recording never blocks: logins that the disk cannot keep up with are dropped and counted. */
export class LoginHistory {
  dropped = 0;
  readonly #parts: HistoryParts;
  readonly #trimTimer: NodeJS.Timeout;
  #flushTimer: NodeJS.Timeout | undefined;
  #open: ReportedLogin[] = [];
  readonly #waiting: WaitingBatch[] = [];
  #waitingBytes = 0;
  #writing: Promise<void> = Promise.resolve();
  #nextWrite: Promise<void> | undefined;
  #warnedAt = Number.NEGATIVE_INFINITY;
  #warnedOfTrimAt = Number.NEGATIVE_INFINITY;
  #closed = false;

  constructor(parts: HistoryParts) {
    this.#parts = parts;
    this.#trimTimer = setInterval(() => this.flush(), TRIM_MS).unref();
  }

  record(record: ReportedLogin): void {
    if (this.#closed) {
      return;
    }
    if (this.#waitingBytes > MAX_WAITING_BYTES) {
      this.#drop(1, 'the disk is too slow');
      return;
    }
    if (this.#open.push(record) === LOGINS_PER_BATCH) {
      this.#closeBatch();
    }
    this.#flushTimer ??= setTimeout(() => this.flush(), FLUSH_MS).unref();
  }

  /** Resolves once all that was recorded is on disk or counted in `dropped`. It never rejects. */
  flush(): Promise<void> {
    clearTimeout(this.#flushTimer);
    this.#flushTimer = undefined;
    this.#closeBatch();
    this.#nextWrite ??= this.#writing.then(() => {
      this.#nextWrite = undefined;
      return this.#writeWaiting();
    });
    this.#writing = this.#nextWrite;
    return this.#writing;
  }

  /** Newest first. After a second it returns a partial page, so that no call runs unbounded. */
  async search(
    matcher: LoginMatcher,
    size: number,
    pageToken: string,
  ): Promise<{ logins: ReportedLogin[]; nextPageToken: string }> {
    const [, from = '~', skip] = /^([0-9a-f]+\/[0-9a-f]+)\/(\d+)$/.exec(pageToken.slice(0, 100)) ?? [];
    if (pageToken !== '' && skip === undefined) {
      throw invalidField('page_token', 'the page token is not one that this call gave');
    }
    await this.flush();
    const since = Math.max(matcher.since, this.#keepFrom());
    const deadline = performance.now() + SEARCH_MS;
    const logins: ReportedLogin[] = [];
    for await (const { position, newestId, oldestId } of paced(this.#parts.batches.keys(from, 'older'))) {
      if (newestId < idAt(since)) {
        break;
      }
      if (performance.now() > deadline && position !== from) {
        return { logins, nextPageToken: `${position}/0` };
      }
      const records = oldestId < idAt(matcher.until + 1) ? this.#read(position, matcher.requiredText).reverse() : [];
      for (const [index, record] of records.entries()) {
        if ((position !== from || index >= Number(skip)) && record.endedAt >= since && matcher.matches(record)) {
          if (logins.length === size) {
            return { logins, nextPageToken: `${position}/${index}` };
          }
          logins.push(record);
        }
      }
    }
    return { logins, nextPageToken: '' };
  }

  async find(id: string): Promise<ReportedLogin | undefined> {
    await this.flush();
    for await (const { position, oldestId } of paced(this.#parts.batches.keys(id, 'newer'))) {
      const found = oldestId <= id && this.#read(position, [id]).find(({ event }) => event.id === id);
      if (found) {
        return found.endedAt >= this.#keepFrom() ? found : undefined;
      }
    }
    return undefined;
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#trimTimer);
    await this.flush();
    await this.#parts.batches.close();
  }

  #keepFrom(): number {
    return this.#parts.now() - durationMs(this.#parts.retention().maxAge);
  }

  #read(position: string, requiredText: readonly string[]): ReportedLogin[] {
    const { batches } = this.#parts;
    let bytes: Buffer | undefined;
    try {
      bytes = batches.read(position);
    } catch (error) {
      const advice = 'search with a later --since, or stop the server and move the file away';
      throw error instanceof SealError ? new ApiError('INTERNAL', `${batches.path} is damaged; ${advice}`) : error;
    }
    const json = bytes ? new TextDecoder().decode(fromBinary(LoginBatchSchema, bytes).loginsJson) : '[]';
    const lowerCase = requiredText.length > 0 ? json.toLowerCase() : '';
    return requiredText.every((clue) => lowerCase.includes(clue)) ? JSON.parse(json) : [];
  }

  #closeBatch(): void {
    if (this.#open.length > 0) {
      const batch = toBatch(this.#open);
      this.#open = [];
      this.#waiting.push(batch);
      this.#waitingBytes += batch.bytes.length;
    }
  }

  async #writeWaiting(): Promise<void> {
    // Writes only the batches queued so far, because under steady load the queue never empties.
    const due = this.#waiting.splice(0);
    do {
      const next = due.splice(0, BATCHES_PER_WRITE);
      try {
        await this.#append(next);
      } catch (error) {
        const lost = next.reduce((sum, { count }) => sum + count, 0);
        this.#drop(lost, (error as Error).message);
      }
      this.#waitingBytes -= next.reduce((sum, { bytes }) => sum + bytes.length, 0);
      await this.#trim();
    } while (due.length > 0);
  }

  async #trim(): Promise<void> {
    const { batches, retention, logger, now } = this.#parts;
    await batches.trim(this.#keepFrom(), retention().maxMegabytes * 1024 * 1024).catch((error: Error) => {
      if (now() - this.#warnedOfTrimAt >= WARN_MS) {
        this.#warnedOfTrimAt = now();
        logger.warn({ event: 'history', detail: `old logins were not removed: ${error.message}` });
      }
    });
  }

  async #append(next: readonly Batch[]): Promise<void> {
    const { batches } = this.#parts;
    if (next.length === 0) {
      return;
    }
    if ((await freeBytes(batches.path)) < SPARE_DISK_BYTES) {
      throw new Error('the disk is nearly full');
    }
    await batches.append(next);
  }

  #drop(count: number, cause: string): void {
    const now = this.#parts.now();
    this.dropped += count;
    if (now - this.#warnedAt >= WARN_MS) {
      this.#warnedAt = now;
      const detail = `logins are missing from the history: ${cause}`;
      this.#parts.logger.warn({ event: 'history', dropped: this.dropped, detail });
    }
  }
}
