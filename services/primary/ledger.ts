import { setImmediate } from 'node:timers/promises';
import { create } from '@bufbuild/protobuf';
import type { Logger } from 'pino';
import { ApiError, type AuditEntry, AuditEntrySchema, type WriteResult, WriteResultSchema } from '#api';
import type { PrimaryBus } from '#cluster';
import { describeProblem, type Problem } from '#config';
import { validateConfiguration } from '#validation';
import { supersededMarks } from './config/chosen-passwords.ts';
import { describeEdits } from './config/difference.ts';
import { problemWith } from './config/plan-apply.ts';
import { paced } from './pace.ts';
import { ProblemsError } from './problems.ts';
import { auditId } from './store/audit-trail.ts';
import { type CommittedRevision, encodeRevision } from './store/revision-record.ts';
import { type Edit, type Entry, identityOf, runtimeChanges, type State } from './store/state.ts';
import type { Store } from './store/store.ts';

const MAX_WAITING_WRITES = 1000;
const AUDITED_LINES = 200;
const PREVIEWED_LINES = 5000;
const WARNINGS_REPORTED = 50;

export interface Author {
  readonly actor: string;
  readonly address: string;
  readonly action: string;
  readonly detail?: string;
}

/** Runs in turn with every other write, so `state` is what the edits will apply to. It throws to refuse. */
export type Plan = (state: State) => readonly Edit[] | Promise<readonly Edit[]>;

export interface WriteMode {
  readonly dryRun?: boolean;
  readonly baseRevision?: number;
  /** Only the file itself, and a user who changes their own password, may touch the file's resources. */
  readonly mayEditFile?: boolean;
}

export type AuditedRevision = CommittedRevision & { readonly audit: AuditEntry };

/** What a cluster adds to the write path. */
export interface Replication {
  /** Rejects, with the cause, unless this primary is the active one. */
  whenWritable(): Promise<void>;
  /** Comes before the primary's own store takes the revision, and a rejection refuses the change. */
  propose(revision: AuditedRevision, before: State, next: State): Promise<void>;
}

export interface LedgerParts {
  readonly replication?: Replication | undefined;
  readonly store: Store;
  readonly state: State;
  readonly bus: PrimaryBus;
  readonly logger: Logger;
  readonly now: () => number;
  /** Without --config, what a file once owned can be edited. */
  readonly hasConfigFile: boolean;
}

export type RevisionListener = (state: State, edits: readonly Edit[]) => unknown;

function isSame(old: Entry | undefined, edit: Edit): boolean {
  if (!old || edit.value === undefined) {
    return !old && edit.value === undefined;
  }
  const samePlace = old.position === edit.position && Boolean(old.fromFile) === Boolean(edit.fromFile);
  return old === edit || (samePlace && JSON.stringify(old.value) === JSON.stringify(edit.value));
}

/** The one write path: plan, validate as a whole, replicate, store, publish. One write at a time. */
export class Ledger {
  readonly #parts: Omit<LedgerParts, 'state'>;
  readonly #listeners: RevisionListener[] = [];
  #state: State;
  #tail: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #publishing = false;
  #closed = false;

  constructor({ state, ...parts }: LedgerParts) {
    this.#parts = parts;
    this.#state = state;
  }

  get state(): State {
    return this.#state;
  }

  readonly isLocked = (entry: Entry): boolean => this.#parts.hasConfigFile && entry.fromFile === true;

  onRevision(listener: RevisionListener): void {
    this.#listeners.push(listener);
  }

  /** Publishes a snapshot, and from then on each revision. */
  startPublishing(): Promise<void> {
    return this.#inTurn(async () => {
      const changes = runtimeChanges(this.#state.everything());
      await this.#parts.bus.publishRevision({ number: this.#state.revision, snapshot: true, changes });
      this.#publishing = true;
    });
  }

  async write(author: Author, plan: Plan, mode: WriteMode = {}): Promise<WriteResult> {
    if (this.#parts.replication && !mode.dryRun) {
      await this.#parts.replication.whenWritable();
    }
    return this.#inTurn(async () => {
      const state = this.#state;
      const edits = await this.#effectiveEdits(await plan(state), mode);
      if (edits.length === 0) {
        return create(WriteResultSchema, { revision: state.revision, difference: {} });
      }
      await this.#refuseConflicts(edits, mode.baseRevision);
      const next = state.with(state.revision + 1, edits);
      await setImmediate();
      const warnings = this.#validate(next, edits);
      const difference = await describeEdits(state, edits, mode.dryRun ? PREVIEWED_LINES : AUDITED_LINES);
      if (!mode.dryRun) {
        const audit = create(AuditEntrySchema, {
          ...author,
          ...this.#stamp(next.revision),
          outcome: 'done',
          difference,
        });
        const revision = { number: next.revision, audit, edits };
        await this.#propose(revision, next);
        await this.#commit(revision, next);
      }
      return create(WriteResultSchema, { revision: this.#state.revision, written: !mode.dryRun, difference, warnings });
    });
  }

  /** Takes over, as it is, the next revision that another primary proposed. */
  adopt(revision: AuditedRevision): Promise<void> {
    return this.#inTurn(async () => {
      await this.#commit(revision, this.#state.with(revision.number, revision.edits));
    });
  }

  /** Moves to another primary's state when the revisions in between are gone. Nothing earlier can be rolled back to. */
  jumpTo(number: number, edits: readonly Edit[]): Promise<void> {
    return this.#inTurn(async () => {
      const next = this.#state.with(number, edits);
      await this.#parts.store.replace(next);
      this.#parts.logger.info({ event: 'revision', revision: number, action: 'CatchUp', changes: edits.length });
      await this.#goLive(next, edits);
    });
  }

  /** Runs while no write does. */
  betweenWrites<Result>(work: (state: State) => Promise<Result>): Promise<Result> {
    return this.#inTurn(() => work(this.#state));
  }

  /** Finishes the writes that are waiting, and refuses any more. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#tail;
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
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
    await this.#parts.store.compact().catch((error: Error) => {
      this.#parts.logger.warn({ event: 'store', detail: `old revisions were not folded away: ${error.message}` });
    });
  }

  async #effectiveEdits(planned: readonly Edit[], mode: WriteMode): Promise<Edit[]> {
    const edits: Edit[] = [];
    const locked: Problem[] = [];
    for await (const edit of paced([...planned, ...supersededMarks(this.#state, planned)])) {
      const old = this.#state.entry(edit.kind, edit.name);
      if (isSame(old, edit)) {
        continue;
      }
      if (old && this.isLocked(old) && !mode.mayEditFile) {
        locked.push(problemWith(edit, "it belongs to the server's --config file and is read-only; change it there"));
      }
      edits.push(edit);
    }
    if (locked.length > 0) {
      throw new ProblemsError(locked, 'FAILED_PRECONDITION');
    }
    return edits;
  }

  async #refuseConflicts(edits: readonly Edit[], base: number | undefined): Promise<void> {
    const { store } = this.#parts;
    const present = this.#state.revision;
    if (base === undefined || base === present) {
      return;
    }
    if (base > present || base < store.oldestRevision) {
      throw new ApiError('ABORTED', `revision ${base} is not in the history, which is at ${present}; read again`);
    }
    const changedBy = new Map<string, CommittedRevision>();
    for (const revision of await store.revisionsBetween(base, present)) {
      for await (const edit of paced(revision.edits)) {
        changedBy.set(identityOf(edit), revision);
      }
    }
    const conflicts: Problem[] = [];
    for await (const edit of paced(edits)) {
      const other = changedBy.get(identityOf(edit));
      if (other) {
        conflicts.push(
          problemWith(edit, `${other.audit?.actor} changed it in revision ${other.number}; read it again`),
        );
      }
    }
    if (conflicts.length > 0) {
      throw new ProblemsError(conflicts, 'ABORTED');
    }
  }

  /** Gives the warnings. A fault in the configuration must never stand in the way of revoking a token. */
  #validate(next: State, edits: readonly Edit[]): string[] {
    if (runtimeChanges(edits).length === 0) {
      return [];
    }
    const problems = validateConfiguration(next.configuration, this.#state.configuration);
    const errors = problems.filter(({ severity }) => severity === 'error');
    if (errors.length > 0) {
      throw new ProblemsError(errors);
    }
    return problems.slice(0, WARNINGS_REPORTED).map(describeProblem);
  }

  /** Ids keep the order of revisions even if the clock steps back. */
  #stamp(revision: number): Pick<AuditEntry, 'id' | 'time' | 'revision'> {
    const now = this.#parts.now();
    const previous = this.#parts.store.changes.list('', 1)[0]?.id.slice(0, 12) ?? '0';
    const id = auditId(Math.max(now, Number.parseInt(previous, 16)), revision);
    return { id, time: new Date(now).toISOString(), revision };
  }

  async #propose(revision: AuditedRevision, next: State): Promise<void> {
    await this.#parts.replication?.propose(revision, this.#state, next).catch((error: Error) => {
      throw new ApiError('UNAVAILABLE', `the change could not be made durable: ${error.message}`);
    });
  }

  async #commit(revision: AuditedRevision, next: State): Promise<void> {
    const { store, logger } = this.#parts;
    const { number, edits, audit } = revision;
    await store.append(revision, await encodeRevision(revision));
    logger.info({
      event: 'revision',
      revision: number,
      actor: audit.actor,
      action: audit.action,
      changes: edits.length,
    });
    await this.#goLive(next, edits);
  }

  /** The change is durable, so nothing here may make it look refused. */
  async #goLive(next: State, edits: readonly Edit[]): Promise<void> {
    const { bus, logger } = this.#parts;
    const number = next.revision;
    this.#state = next;
    const publish: RevisionListener = () =>
      this.#publishing && bus.publishRevision({ number, snapshot: false, changes: runtimeChanges(edits) });
    const deliveries = [...this.#listeners, publish].map(async (deliver) => deliver(next, edits));
    for (const delivery of await Promise.allSettled(deliveries)) {
      if (delivery.status === 'rejected') {
        logger.error({ event: 'error', revision: number, err: delivery.reason });
      }
    }
  }
}
