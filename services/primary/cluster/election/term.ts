import { UnknownOutcomeError } from '#api';
import {
  type Lease,
  type RevisionStreamWriter,
  RevisionTooLargeError,
  type StreamEntry,
  UncertainWriteError,
} from '#nats';
import type { AuditedRevision } from '../../revisions/revision-writer.ts';
import type { State } from '../../store/state.ts';
import type { Store } from '../../store/store.ts';
import { writerKeysOf } from '../cluster-secrets.ts';
import { deltaEntry, requiresSnapshot, snapshotEntry } from '../replica.ts';
import { stageElectionState, writeElectionState } from './election-state.ts';

export interface TermParts {
  readonly lease: Lease;
  readonly store: Store;
  /** It inspected the stream before this primary caught up, so its first write fails if a revision was missed. */
  readonly writer: RevisionStreamWriter;
}

/**
 * One period as the active primary. The first failed write ends it. The RevisionWriter runs its writes one at a time.
 */
export class Term {
  /** Why the term ended, once it has. */
  ended: string | undefined;
  readonly #parts: TermParts;
  #begun = false;

  constructor(parts: TermParts) {
    this.#parts = parts;
  }

  /** Writes the revision to the revision stream, as a delta or as a snapshot. */
  async propose(revision: AuditedRevision, before: State, next: State): Promise<void> {
    const { store, writer } = this.#parts;
    const snapshot = requiresSnapshot(revision.edits, before);
    await this.#write(before, next, (due) =>
      due || snapshot ? snapshotEntry(next, revision.audit) : deltaEntry(revision, before, next),
    );
    stageElectionState(store, { term: writer.term, wrote: true });
  }

  /** Publishes a snapshot if the stream needs one, and purges what precedes it. */
  async maintain(state: State): Promise<void> {
    const { store, writer } = this.#parts;
    await writeElectionState(store, { term: writer.term, wrote: true }, () =>
      this.#write(state, state, (due) => (due ? snapshotEntry(state) : undefined)),
    );
    await writer.purge().catch(() => undefined);
  }

  async renew(): Promise<void> {
    await this.#parts.lease.renew().catch((error: Error) => {
      this.ended ??= error.message;
    });
  }

  async #write(
    before: State,
    next: State,
    entryFor: (snapshotDue: boolean) => Promise<StreamEntry> | undefined,
  ): Promise<void> {
    const { writer, lease } = this.#parts;
    try {
      if (this.ended !== undefined) {
        throw new Error(this.ended);
      }
      if (writer.position.revision !== before.revision) {
        throw new Error(`this primary's store did not take revision ${writer.position.revision}`);
      }
      if (this.#begun) {
        await writer.inspect();
      }
      const entry = await entryFor(writer.needsSnapshot);
      if (entry) {
        await lease.renew();
        await writer.write(entry, writerKeysOf(next));
        this.#begun = true;
      }
    } catch (error) {
      const { message } = error as Error;
      if (!(error instanceof RevisionTooLargeError && this.#begun)) {
        this.ended ??= message;
      }
      throw error instanceof UncertainWriteError
        ? UnknownOutcomeError.because(`JetStream did not confirm the change (${message})`)
        : new Error(`JetStream did not take it: ${message}`);
    }
  }
}
