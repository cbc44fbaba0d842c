import type { LogHead } from '#api';
import { comparePositions, NO_POSITION, type Position } from './position.ts';

/** A writer makes a snapshot after 500 deltas, or once they outweigh the last snapshot. */
const MAX_REVISIONS = 500;
const SPARE_BYTES = 4 * 1024 * 1024;

/** A revision as the deployment signed and encrypted it, so that any node can pass it on and none can alter it. */
export interface SignedRevision {
  readonly position: Position;
  readonly head: Uint8Array;
  readonly hasKeys: boolean;
  /** The chunks of the shared section that are not inside the head. */
  readonly chunks: readonly Uint8Array[];
}

export function signedRevision(head: LogHead, bytes: Uint8Array, chunks: readonly Uint8Array[]): SignedRevision {
  return { position: head.position ?? NO_POSITION, head: bytes, hasKeys: head.keys !== undefined, chunks };
}

/** What a node at `position` lacks: the revisions after its own, or else all, from the snapshot on. */
export function revisionsAfter(chain: readonly SignedRevision[], position: Position): readonly SignedRevision[] {
  if (comparePositions(chain.at(-1)?.position ?? NO_POSITION, position) <= 0) {
    return [];
  }
  return chain.slice(chain.findLastIndex((revision) => comparePositions(revision.position, position) === 0) + 1);
}

function sizeOf({ head, chunks }: SignedRevision): number {
  return chunks.reduce((sum, chunk) => sum + chunk.length, head.length);
}

/** The revisions that a node has applied since a snapshot, kept for peers that cannot read the revision stream. */
export class RevisionChain {
  /** Otherwise it continues from the position at which the node began to follow. */
  startsWithSnapshot = false;
  #revisions: SignedRevision[] = [];
  #bytes = 0;

  get revisions(): readonly SignedRevision[] {
    return this.#revisions;
  }

  /** True once the chain should start again at the next snapshot, even if this node has no need to read that. */
  get isLong(): boolean {
    const [first] = this.#revisions;
    return this.#revisions.length >= MAX_REVISIONS || (!!first && this.#bytes > 2 * sizeOf(first) + SPARE_BYTES);
  }

  startAt(snapshot: SignedRevision): void {
    this.startsWithSnapshot = true;
    this.#revisions = [];
    this.#bytes = 0;
    this.add(snapshot);
  }

  add(revision: SignedRevision): void {
    this.#revisions.push(revision);
    this.#bytes += sizeOf(revision);
  }
}
