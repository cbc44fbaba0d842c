import type { ClusterNode } from '#config';
import { decodeJson, encodeJson } from '#nats';
import type { PrimaryPeers } from '../../cluster/primary-peers.ts';
import { waitFor } from '../../cluster/wait-for.ts';
import type { RevisionWriter } from '../../revisions/revision-writer.ts';
import { type Cursor, PULL_TOPIC, page, START } from './exchange-protocol.ts';
import type { SignInTable } from './sign-in-table.ts';

const REVISION_WAIT_MS = 1000;
/** A page holds at least one account, and there are at most this many. */
const MAX_PAGES = 1000;

export interface PeerReaderParts {
  readonly peers: PrimaryPeers;
  readonly table: SignInTable;
  readonly revisions: RevisionWriter;
}

/** Copies one other primary's sign-ins into this primary's table. */
export class PeerReader {
  readonly node: ClusterNode;
  epoch: string | undefined;
  /** When the last complete read began, on the monotonic clock. */
  readAt = Number.NEGATIVE_INFINITY;
  /** Counted by the exchange, and cleared by each complete read. Unlike time, it stands still in a frozen process. */
  roundsUnread = Number.POSITIVE_INFINITY;
  readonly #parts: PeerReaderParts;
  #cursor: Cursor = START;
  #awaitedRevision = 0;
  #running: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;

  constructor(node: ClusterNode, parts: PeerReaderParts) {
    this.node = node;
    this.#parts = parts;
  }

  /** Makes the next read a full one, because the table may now take records that it ignored. */
  rewind(): void {
    this.#cursor = { ...START };
  }

  /** Resolves after a read that began after this call. Callers that wait together share one read. It never rejects. */
  read(): Promise<void> {
    const { peers } = this.#parts;
    const wasSilent = peers.isSilent(this.node);
    this.#next ??= this.#running.then(() => {
      this.#next = undefined;
      const hasJustTimedOut = !wasSilent && peers.isSilent(this.node);
      this.#running = hasJustTimedOut ? Promise.resolve() : this.#readPages().catch(() => undefined);
      return this.#running;
    });
    return this.#next;
  }

  async #readPages(): Promise<void> {
    const { peers, table } = this.#parts;
    const startedAt = performance.now();
    for (let count = 0; count < MAX_PAGES; count++) {
      const asked = this.#cursor;
      const answer = decodeJson(page, await peers.ask(this.node, PULL_TOPIC, encodeJson(asked)));
      this.epoch = answer.epoch;
      await this.#reach(answer.revision);
      for (const record of answer.records) {
        table.merge(record);
      }
      if (this.#cursor === asked) {
        this.#cursor = answer.next;
        if (!answer.more) {
          this.readAt = startedAt;
          this.roundsUnread = 0;
          return;
        }
      }
    }
  }

  /** After one wait has failed there is no other until this primary gets there, so a stuck store delays one call. */
  async #reach(revision: number): Promise<void> {
    const { revisions } = this.#parts;
    const isStuck = revisions.state.revision < this.#awaitedRevision && revision >= this.#awaitedRevision;
    if (!isStuck) {
      this.#awaitedRevision = revision;
      await waitFor(() => revisions.state.revision >= revision, REVISION_WAIT_MS);
    }
  }
}
