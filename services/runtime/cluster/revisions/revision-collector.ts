import type { Change, Revision } from '#config';
import type { FollowedRevision, Position, RevisionSink } from '#nats';
import { decodeChanges } from '../decode-changes.ts';

/** Decodes verified revisions, and gathers them so that all that is read in one pass reaches the runtime as one. */
export class RevisionCollector implements RevisionSink {
  readonly #check: (changes: readonly Change[]) => void;
  #position: Position;
  #waiting: { snapshot: boolean; changes: Change[][] } | undefined;

  /** `check` may throw to refuse a revision. */
  constructor(position: Position, check: (changes: readonly Change[]) => void = () => undefined) {
    this.#position = position;
    this.#check = check;
  }

  position(): Position {
    return this.#position;
  }

  async apply({ position, snapshot, continues, read }: FollowedRevision): Promise<void> {
    if (!continues || position.revision !== this.#position.revision) {
      const changes = await decodeChanges(await read('shared'));
      this.#check(changes);
      const earlier = snapshot ? undefined : this.#waiting;
      this.#waiting = { snapshot: earlier?.snapshot ?? snapshot, changes: [...(earlier?.changes ?? []), changes] };
    }
    this.#position = position;
  }

  /** All that has been gathered since the last call, if anything. */
  take(): Revision | undefined {
    const waiting = this.#waiting;
    this.#waiting = undefined;
    return waiting && { number: this.#position.revision, snapshot: waiting.snapshot, changes: waiting.changes.flat() };
  }
}
