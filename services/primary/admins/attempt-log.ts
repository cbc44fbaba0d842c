import { randomInt } from 'node:crypto';
import { create } from '@bufbuild/protobuf';
import type { Logger } from 'pino';
import { type AuditEntry, AuditEntrySchema } from '#api';
import { timedId } from '#events';
import type { Author } from '../revisions/revision-writer.ts';
import type { AuditTrail } from '../store/audit-trail.ts';

const UNAUTHENTICATED_PER_WINDOW = 100;
const WINDOW_MS = 60_000;
const MAX_WAITING = 1000;
const TEXT_CHARACTERS = 1000;

/** Audits the calls that make no revision: every refusal, and calls such as a sign-in or a backup. */
export class AttemptLog {
  readonly #trail: AuditTrail;
  readonly #logger: Logger;
  readonly #now: () => number;
  #sequence = randomInt(2 ** 40);
  #waiting: AuditEntry[] = [];
  #writing: Promise<void> = Promise.resolve();
  #window: NodeJS.Timeout | undefined;
  #unauthenticated = 0;
  #warnedAt = Number.NEGATIVE_INFINITY;

  constructor(trail: AuditTrail, logger: Logger, now: () => number) {
    this.#trail = trail;
    this.#logger = logger;
    this.#now = now;
  }

  /** Resolves once the entry is on disk, or has at least reached the log. It never rejects. */
  record(author: Author, outcome: 'done' | 'refused' | 'unknown', detail: string): Promise<void> {
    const now = this.#now();
    const fields = {
      actor: author.actor.slice(0, TEXT_CHARACTERS),
      address: author.address,
      action: author.action,
      outcome,
      detail: detail.slice(0, TEXT_CHARACTERS),
    };
    this.#logger.info({ event: 'audit', ...fields });
    const stamp = { id: timedId(now, this.#sequence++), time: new Date(now).toISOString() };
    if (
      this.#waiting.length < MAX_WAITING &&
      this.#waiting.push(create(AuditEntrySchema, { ...stamp, ...fields })) === 1
    ) {
      this.#writing = this.#writing.then(() => this.#writeWaiting());
    }
    return this.#writing;
  }

  /** Anyone who can reach the port can cause these refusals, so above a rate they are only counted. */
  async recordUnauthenticated(author: Author, detail: string): Promise<void> {
    this.#window ??= setTimeout(() => this.#endWindow(), WINDOW_MS).unref();
    if (++this.#unauthenticated <= UNAUTHENTICATED_PER_WINDOW) {
      await this.record(author, 'refused', detail);
    }
  }

  close(): Promise<void> {
    this.#endWindow();
    return this.#writing;
  }

  #endWindow(): void {
    const unlisted = this.#unauthenticated - UNAUTHENTICATED_PER_WINDOW;
    clearTimeout(this.#window);
    this.#window = undefined;
    this.#unauthenticated = 0;
    if (unlisted > 0) {
      const detail = `${unlisted} more calls without valid credentials were refused within a minute`;
      void this.record({ actor: '', address: '', action: 'Flood' }, 'refused', detail);
    }
  }

  async #writeWaiting(): Promise<void> {
    const entries = this.#waiting;
    this.#waiting = [];
    await this.#trail.append(entries).catch((error: Error) => {
      if (this.#now() - this.#warnedAt >= WINDOW_MS) {
        this.#warnedAt = this.#now();
        this.#logger.error({ event: 'store', detail: `audit entries are in this log only: ${error.message}` });
      }
    });
  }
}
