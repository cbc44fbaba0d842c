import type { LogChunk, LogHead } from '#api';
import type { Keyring, NodeKey } from '#keystore';
import type { DeploymentPin } from './deployment-pin.ts';
import { comparePositions, laterPosition, NO_POSITION, type Position } from './position.ts';
import { type RevisionChain, signedRevision } from './revision-chain.ts';
import { decryptChunks, openKeys, type Section, type SectionKeys, verifyHead } from './revision-stream-format.ts';
import { sha256 } from './wire.ts';

export interface FollowedRevision {
  readonly position: Position;
  readonly snapshot: boolean;
  /** Whether it directly follows this node's position, with no gap. */
  readonly continues: boolean;
  read(section: Section): Promise<Uint8Array[]>;
}

export interface RevisionSink {
  position(): Position;
  /** Called only with later positions. A snapshot that `continues` at the same revision changes only the term. */
  apply(revision: FollowedRevision): Promise<void>;
}

export interface VerifierParts {
  readonly nodeKey: NodeKey;
  readonly keyring: Pick<Keyring, 'set'>;
  readonly sink: RevisionSink;
  /** Gets each revision that the sink has applied. */
  readonly chain?: RevisionChain;
}

/** Gets a chunk that is not inside its head. `index` counts only those. */
export type FetchChunk = (chunk: LogChunk, index: number) => Promise<Uint8Array | undefined>;

export function outsideChunks(head: LogHead, section: Section): LogChunk[] {
  return head[section].filter(({ sequence }) => sequence !== 0);
}

async function fetchChunks(head: LogHead, section: Section, fetchChunk: FetchChunk): Promise<Uint8Array[]> {
  const chunks: Uint8Array[] = [];
  for (const chunk of outsideChunks(head, section)) {
    const bytes = await fetchChunk(chunk, chunks.length);
    if (!bytes || !sha256(bytes).equals(chunk.sha256)) {
      throw new Error(`message ${chunk.sequence} of the revision stream is missing or altered`);
    }
    chunks.push(bytes);
  }
  return chunks;
}

/** Verifies revisions, takes this node's keys from them, and applies them in order. It trusts neither NATS nor a peer. */
export class RevisionVerifier {
  /** The position of a verified head that grants no keys to this node, which means that it was removed. */
  excludedAt: Position | undefined;
  readonly #parts: VerifierParts;
  #pin: DeploymentPin;
  #keys: SectionKeys | undefined;
  #keysAt = NO_POSITION;

  constructor(parts: VerifierParts, pin: DeploymentPin) {
    this.#parts = parts;
    this.#pin = pin;
  }

  /** The pin, updated with any rotation of the signing key that a head has proved. */
  get pin(): DeploymentPin {
    return this.#pin;
  }

  get excluded(): boolean {
    return this.excludedAt !== undefined;
  }

  /** The position that the sink has reached. */
  get applied(): Position {
    return this.#parts.sink.position();
  }

  get highestKnown(): Position {
    return laterPosition(this.#pin.position, this.applied);
  }

  /** Throws unless the deployment signed the head, and for the stream's message `sequence` if that is given. */
  verify(bytes: Uint8Array, sequence?: number): LogHead {
    const { head, signingKey } = verifyHead(bytes, this.#pin.signingKey);
    if (sequence !== undefined && head.sequence !== sequence) {
      throw new Error('it is a copy of an earlier message');
    }
    this.#pin = { ...this.#pin, signingKey };
    this.#acceptKeys(head);
    return head;
  }

  /** `head` is the result of `verify(bytes)`. */
  async applyIfNext(head: LogHead, bytes: Uint8Array, fetchChunk: FetchChunk): Promise<void> {
    const { sink, chain } = this.#parts;
    const { applied } = this;
    const position = head.position ?? NO_POSITION;
    const snapshot = head.snapshotSequence === head.sequence;
    const continues = applied.revision > 0 && comparePositions(head.continues ?? NO_POSITION, applied) === 0;
    const order = comparePositions(position, applied);
    if (this.excluded || !this.#keys || order < 0 || !(snapshot || continues)) {
      return;
    }
    // If this fails, the chain starts again at a later snapshot.
    let shared =
      snapshot && chain?.isLong ? await fetchChunks(head, 'shared', fetchChunk).catch(() => undefined) : undefined;
    const read = async (section: Section): Promise<Uint8Array[]> => {
      const key = this.#keyOf(section);
      const outside = (section === 'shared' && shared) || (await fetchChunks(head, section, fetchChunk));
      shared = section === 'shared' ? outside : shared;
      let next = 0;
      const chunks = head[section].map(({ sequence, inline }) => (sequence === 0 ? inline : outside[next++]));
      return decryptChunks(chunks as Uint8Array[], key, position, section);
    };
    if (order > 0) {
      await sink.apply({ position, snapshot, continues, read });
    }
    if (snapshot && shared) {
      chain?.startAt(signedRevision(head, bytes, shared));
    } else if (order > 0) {
      chain?.add(signedRevision(head, bytes, shared ?? []));
    }
  }

  #keyOf(section: Section): Uint8Array {
    const key = this.#keys?.[section];
    if (!key) {
      throw new Error('this node joined as a runtime node, and cannot be a primary; remove it, and join again');
    }
    return key;
  }

  #acceptKeys(head: LogHead): void {
    const { keys } = head;
    const position = head.position ?? NO_POSITION;
    if (!keys || comparePositions(position, this.#keysAt) <= 0) {
      return;
    }
    const opened = openKeys(keys, this.#parts.nodeKey);
    if (opened) {
      this.#keys = opened.sections;
      this.#keysAt = position;
      // A node that rejoins gets a new verifier, which sees old heads again. Those must not restore old keys.
      if (comparePositions(position, this.applied) > 0) {
        this.#parts.keyring.set(opened.ring);
      }
    } else if (comparePositions(position, this.highestKnown) > 0) {
      this.excludedAt = position;
    }
  }
}
