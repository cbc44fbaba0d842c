import { setImmediate } from 'node:timers/promises';
import { create } from '@bufbuild/protobuf';
import type { Logger } from 'pino';
import {
  ApiError,
  type AuditEntry,
  AuditEntrySchema,
  type Difference,
  DifferenceSchema,
  UnknownOutcomeError,
  type WriteResult,
  WriteResultSchema,
} from '#api';
import type { PrimaryBus } from '#bus';
import { timedId, timeOfId } from '#events';
import { CommitError } from '../store/database-writer.ts';
import { DiskError } from '../store/disk-space.ts';
import { type CommittedRevision, encodeRevision } from '../store/revision-record.ts';
import { type Edit, type Entry, runtimeChanges, type State } from '../store/state.ts';
import type { Store } from '../store/store.ts';
import { watchStore } from '../store/watch-store.ts';
import { describeEdits } from './difference.ts';
import { effectiveEdits, refuseConflicts, validateChange } from './write-checks.ts';

const MAX_WAITING_WRITES = 1000;
const AUDIT_DIFF_LINES = 200;
const DRY_RUN_DIFF_LINES = 5000;

/** Who makes a change, for the audit log. */
export interface Author {
  readonly actor: string;
  readonly address: string;
  readonly action: string;
  readonly detail?: string | undefined;
  /** Present only for an API caller. It throws if the caller is no longer allowed to make the call. */
  reauthorize?(): void;
  /** Called when a write of this author has made a revision. */
  onWritten?(revision: number): void;
}

/**
 * Computes the edits of a change, or throws to refuse it. No other write runs meanwhile, so the edits apply to `state`.
 */
export type Plan = (state: State) => readonly Edit[] | Promise<readonly Edit[]>;

export interface WriteMode {
  readonly dryRun?: boolean;
  readonly baseRevision?: number;
  /** Allows edits to the --config file's resources. Only the file itself and a user's own password change set it. */
  readonly mayEditFile?: boolean;
}

export type AuditedRevision = CommittedRevision & { readonly audit: AuditEntry };

/**
 * Sends a standby's change to the active primary, and returns the new revision. `prepare` runs once the standby has
 * caught up.
 */
export type Relay = (author: Author, prepare: () => Promise<readonly Edit[]>) => Promise<number>;

/** What a cluster adds to the write path. */
export interface Replication {
  /** Returns undefined if this primary is the active one, and rejects with the cause if none is active. */
  findRelay(): Promise<Relay | undefined>;
  /** Replicates the revision before this primary stores it. A rejection refuses the change, unless it is an UnknownOutcomeError. */
  propose(revision: AuditedRevision, before: State, next: State): Promise<void>;
}

export interface RevisionWriterParts {
  readonly replication?: Replication | undefined;
  readonly store: Store;
  readonly state: State;
  readonly bus: PrimaryBus;
  readonly logger: Logger;
  readonly now: () => number;
  /** Without --config, resources that a file once owned can be edited. */
  readonly hasConfigFile: boolean;
}

export type RevisionListener = (state: State, edits: readonly Edit[]) => unknown;

interface PreparedChange {
  readonly edits: readonly Edit[];
  readonly next: State;
  readonly difference: Difference;
  readonly warnings: string[];
}

function resultOf({ edits, difference, warnings }: PreparedChange, revision: number, dryRun = false): WriteResult {
  return create(WriteResultSchema, { revision, written: !dryRun && edits.length > 0, difference, warnings });
}

/**
 * Holds the current state, and is the only way to change it: plan, validate, reserve room on the disk, replicate, store,
 * publish. Writes run one at a time. A revision is in force from the moment that it is replicated, so whatever can refuse it comes before that.
 */
export class RevisionWriter {
  /** Why `state` lacks a revision that this primary knows to be in force. The election clears it. */
  behind: string | undefined;
  readonly #parts: Omit<RevisionWriterParts, 'state'>;
  readonly #listeners: RevisionListener[] = [];
  readonly #storeWatch: { close(): void };
  #state: State;
  #tail: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #publishing = false;
  #compactionProblem: string | undefined;
  #closed = false;

  constructor({ state, ...parts }: RevisionWriterParts) {
    this.#parts = parts;
    this.#state = state;
    this.#storeWatch = watchStore(parts.store, parts.logger);
  }

  get state(): State {
    return this.#state;
  }

  readonly isLocked = (entry: Entry): boolean => this.#parts.hasConfigFile && entry.fromFile === true;

  onRevision(listener: RevisionListener): void {
    this.#listeners.push(listener);
  }

  /** Publishes a snapshot to the runtime, and from then on each new revision. */
  startPublishing(): Promise<void> {
    return this.#enqueue(async () => {
      const changes = runtimeChanges(this.#state.everything());
      await this.#parts.bus.publishRevision({ number: this.#state.revision, snapshot: true, changes });
      this.#publishing = true;
    });
  }

  /** Makes one change, as one revision. On a standby, the change is relayed to the active primary. */
  async write(author: Author, plan: Plan, mode: WriteMode = {}): Promise<WriteResult> {
    const relay = mode.dryRun ? undefined : await this.#parts.replication?.findRelay();
    if (relay) {
      return this.#relay(relay, author, plan, mode);
    }
    return this.#enqueue(async () => {
      const change = await this.#prepare(author, plan, mode);
      const { edits, next, difference } = change;
      if (!mode.dryRun && edits.length > 0) {
        const stamp = this.#stamp(next.revision);
        const audit = create(AuditEntrySchema, { ...author, ...stamp, outcome: 'done', difference });
        const revision = { number: next.revision, audit, edits };
        await this.#replicateAndStore(revision, next);
        author.onWritten?.(next.revision);
        await this.#announce(revision, next);
      }
      return resultOf(change, this.#state.revision, mode.dryRun);
    });
  }

  /** On a standby: stores the next revision from the active primary, without validating it again. */
  commitReplicated(revision: AuditedRevision): Promise<void> {
    return this.#enqueue(async () => {
      const next = this.#state.with(revision.number, revision.edits);
      await this.#parts.store.append(revision, await encodeRevision(revision));
      await this.#announce(revision, next);
    });
  }

  /**
   * On a standby: catches up when the revisions in between are gone. No earlier revision can be rolled back to
   * afterwards.
   */
  replaceState(number: number, edits: readonly Edit[]): Promise<void> {
    return this.#enqueue(async () => {
      const next = this.#state.with(number, edits);
      await this.#parts.store.replace(next);
      this.#parts.logger.info({ event: 'revision', revision: number, action: 'CatchUp', changes: edits.length });
      await this.#publish(next, edits);
    });
  }

  /** Runs `work` in the write queue, so that no write overlaps it. */
  runExclusive<Result>(work: (state: State) => Promise<Result>): Promise<Result> {
    return this.#enqueue(() => work(this.#state));
  }

  /** Finishes the writes that are waiting, and refuses any more. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#storeWatch.close();
    await this.#tail;
  }

  #enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#closed) {
      return Promise.reject(new ApiError('UNAVAILABLE', 'the server is stopping'));
    }
    if (this.#waiting >= MAX_WAITING_WRITES) {
      return Promise.reject(new ApiError('RESOURCE_EXHAUSTED', 'too many changes are waiting; try again'));
    }
    this.#waiting++;
    const result = this.#tail.then(work);
    this.#tail = result
      .then(() => this.#compact())
      .catch(() => undefined)
      .finally(() => this.#waiting--);
    return result;
  }

  async #compact(): Promise<void> {
    const { store, logger } = this.#parts;
    if (store.problem !== undefined) {
      return;
    }
    const problem = await store.compact().then(
      () => undefined,
      (error: Error) => error.message,
    );
    if (problem !== undefined && problem !== this.#compactionProblem) {
      logger.warn({ event: 'store', detail: `old revisions were not folded away: ${problem}` });
    }
    this.#compactionProblem = problem;
  }

  /** Plans and validates a change without writing it. It must run in the write queue. */
  async #prepare(
    author: Author,
    plan: Plan,
    { dryRun, baseRevision, mayEditFile }: WriteMode,
  ): Promise<PreparedChange> {
    const state = this.#state;
    // The caller was authorized against an earlier state, which on a standby may have been far behind.
    author.reauthorize?.();
    const edits = await effectiveEdits(state, await plan(state), (entry) => !mayEditFile && this.isLocked(entry));
    if (edits.length === 0) {
      return { edits, next: state, difference: create(DifferenceSchema), warnings: [] };
    }
    await refuseConflicts(this.#parts.store, edits, baseRevision ?? state.revision, state.revision);
    const next = state.with(state.revision + 1, edits);
    await setImmediate();
    const warnings = validateChange(state, next, edits, this.isLocked);
    const difference = await describeEdits(state, edits, dryRun ? DRY_RUN_DIFF_LINES : AUDIT_DIFF_LINES);
    return { edits, next, difference, warnings };
  }

  /** Only API calls are relayed. A primary's own tasks, such as applying --config, stop when it becomes a standby. */
  async #relay(relay: Relay, author: Author, plan: Plan, mode: WriteMode): Promise<WriteResult> {
    if (!author.reauthorize) {
      throw new ApiError('UNAVAILABLE', 'this primary is not the active one');
    }
    let change: PreparedChange | undefined;
    const revision = await relay(author, async () => {
      change = await this.#enqueue(() => this.#prepare(author, plan, mode));
      return change.edits;
    });
    if (change?.edits.length) {
      author.onWritten?.(revision);
    }
    return resultOf(change as PreparedChange, revision);
  }

  /** Audit ids stay in revision order even if the clock steps back. */
  #stamp(revision: number): Pick<AuditEntry, 'id' | 'time' | 'revision'> {
    const now = this.#parts.now();
    const previous = this.#parts.store.changes.list('', 1)[0]?.id ?? '0';
    const id = timedId(Math.max(now, timeOfId(previous)), revision);
    return { id, time: new Date(now).toISOString(), revision };
  }

  async #replicateAndStore(revision: AuditedRevision, next: State): Promise<void> {
    const { store, replication } = this.#parts;
    let isReplicated = false;
    try {
      await store.append(revision, await encodeRevision(revision), async () => {
        await this.#propose(revision, next);
        isReplicated = replication !== undefined;
      });
    } catch (error) {
      const { message } = error as Error;
      if (isReplicated) {
        // It is not acknowledged, because JetStream has the only copy until another primary has stored it.
        this.behind = `this primary published revision ${next.revision}, and then could not store it: ${message}`;
        throw UnknownOutcomeError.because(this.behind);
      }
      if (error instanceof CommitError) {
        throw UnknownOutcomeError.because(message);
      }
      throw error instanceof DiskError ? new DiskError(error.code, `nothing was written: ${message}`) : error;
    }
  }

  async #propose(revision: AuditedRevision, next: State): Promise<void> {
    await this.#parts.replication?.propose(revision, this.#state, next).catch((error: Error) => {
      throw error instanceof UnknownOutcomeError
        ? error
        : new ApiError('UNAVAILABLE', `the change could not be made durable: ${error.message}`);
    });
  }

  async #announce({ number, edits, audit }: AuditedRevision, next: State): Promise<void> {
    this.#parts.logger.info({
      event: 'revision',
      revision: number,
      actor: audit.actor,
      action: audit.action,
      changes: edits.length,
    });
    await this.#publish(next, edits);
  }

  /** The change is already durable, so a failure here is only logged, and never reported as a refusal. */
  async #publish(next: State, edits: readonly Edit[]): Promise<void> {
    const { bus, logger } = this.#parts;
    const number = next.revision;
    this.#state = next;
    const sendToRuntime: RevisionListener = () =>
      this.#publishing && bus.publishRevision({ number, snapshot: false, changes: runtimeChanges(edits) });
    const deliveries = [...this.#listeners, sendToRuntime].map(async (deliver) => deliver(next, edits));
    for (const delivery of await Promise.allSettled(deliveries)) {
      if (delivery.status === 'rejected') {
        logger.error({ event: 'error', revision: number, err: delivery.reason });
      }
    }
  }
}
