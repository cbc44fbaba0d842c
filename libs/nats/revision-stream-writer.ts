import { JetStreamApiCodes } from '@nats-io/jetstream';
import { LogHeadSchema, SignedMessageSchema } from '#api';
import type { ClusterKeys, NodeKey } from '#keystore';
import type { NatsLink } from './link.ts';
import { NO_POSITION, type Position } from './position.ts';
import {
  CHUNK_SUBJECT,
  DELTA_SUBJECT,
  encryptChunks,
  grantKeys,
  HEAD_PURPOSE,
  KEYS_SUBJECT,
  type Member,
  NEW_REVISION_SUBJECT,
  type Section,
  type Succession,
} from './revision-stream-format.ts';
import { hasCode } from './stream-info.ts';
import { ensureStream } from './streams.ts';
import { encode, sha256 } from './wire.ts';

const DELTAS_PER_SNAPSHOT = 500;
const MIN_BYTES_BETWEEN_SNAPSHOTS = 4 * 1024 * 1024;
/** Lets nodes that are slightly behind still read their deltas. */
const PURGE_DELAY_MS = 2000;
/** An upper bound on what encryption, headers and JetStream's own records add to the smallest chunks. */
const OVERHEAD = 1.02;
const HEAD_BYTES = 2048;
const GRANT_BYTES = 140;

/** The deployment's keys and members as of the revision being written. */
export interface WriterKeys {
  readonly deployment: string;
  readonly signer: NodeKey;
  readonly successions: readonly Succession[];
  readonly keys: ClusterKeys;
  readonly restrictedKey: Uint8Array;
  readonly members: readonly Member[];
}

export interface StreamEntry {
  readonly revision: number;
  readonly kind: 'snapshot' | 'delta' | 'delta with keys';
  readonly parts: Record<Section, readonly Uint8Array[]>;
}

type ChunkReference = { inline: Uint8Array } | { sequence: number; sha256: Uint8Array };

/** The head was sent but not acknowledged, so the revision may or may not be in the stream. */
export class UncertainWriteError extends Error {}

/** The revision exceeds a NATS limit. It was not written, and the term can continue. */
export class RevisionTooLargeError extends Error {}

/**
 * Writes the revisions of one term to JetStream. Calls must not overlap. Any failure but a RevisionTooLargeError ends
 * the term.
 */
export class RevisionStreamWriter {
  readonly #link: NatsLink;
  #term = 0;
  #position: Position = NO_POSITION;
  #sequence = -1;
  #created = '';
  #snapshotSequence = 0;
  #deltasLeft = 0;
  #bytesLeft = 0;
  #freeBytes = 0;
  #purge: { before: number; at: number } | undefined;

  constructor(link: NatsLink) {
    this.#link = link;
  }

  /** `previous` is this primary's position before the term. */
  begin(term: number, previous: Position): void {
    this.#term = term;
    this.#position = previous;
  }

  get term(): number {
    return this.#term;
  }

  get position(): Position {
    return this.#position;
  }

  /** True after many deltas, or if the stream has lost messages or holds some from another writer. */
  get needsSnapshot(): boolean {
    return this.#deltasLeft <= 0 || this.#bytesLeft <= 0;
  }

  /**
   * Records the stream's last sequence; the next write succeeds only if that is still the last. The caller then renews
   * its lease, which proves that no later leader wrote what was found here.
   */
  async inspect(): Promise<void> {
    const { created, config, state } = await ensureStream(this.#link, 'revisions');
    if (created !== this.#created || state.last_seq !== this.#sequence || state.first_seq > this.#snapshotSequence) {
      this.#deltasLeft = 0;
      this.#purge = undefined;
    }
    this.#created = created;
    this.#sequence = state.last_seq;
    this.#freeBytes = config.max_bytes > 0 ? config.max_bytes - state.bytes : Number.POSITIVE_INFINITY;
  }

  /** Appends the revision's chunks and then its head, and notifies the followers. */
  async write({ revision, kind, parts }: StreamEntry, writerKeys: WriterKeys): Promise<void> {
    const { deployment, signer, successions, keys, restrictedKey, members } = writerKeys;
    const position = { term: this.#term, revision };
    const contentBytes = [...parts.shared, ...parts.restricted].reduce((sum, part) => sum + part.length, 0);
    this.#requireRoom(contentBytes * OVERHEAD + HEAD_BYTES + members.length * GRANT_BYTES);
    const firstSequence = this.#sequence + 1;
    const shared = await this.#writeChunks(parts.shared, keys.keys[0]?.secret as Uint8Array, position, 'shared');
    const restricted = await this.#writeChunks(parts.restricted, restrictedKey, position, 'restricted');
    const sequence = this.#sequence + 1;
    const body = encode(LogHeadSchema, {
      deployment,
      position,
      sequence,
      snapshotSequence: kind === 'snapshot' ? sequence : this.#snapshotSequence,
      continues: this.#position,
      keys:
        kind === 'delta' ? undefined : { ...grantKeys(members, keys, restrictedKey), successions: [...successions] },
      shared,
      restricted,
    });
    const head = encode(SignedMessageSchema, { body, signature: signer.sign(body, HEAD_PURPOSE) });
    if (head.length > this.#link.largestPayload) {
      throw new RevisionTooLargeError(
        `the keys of ${members.length} nodes do not fit in one message; raise NATS's max_payload`,
      );
    }
    await this.#append(kind === 'delta' ? DELTA_SUBJECT : KEYS_SUBJECT, head).catch((error: Error) => {
      const isRefused = hasCode(error, JetStreamApiCodes.StreamWrongLastSequence);
      throw isRefused ? error : new UncertainWriteError(error.message, { cause: error });
    });
    this.#link.send(this.#link.subject(NEW_REVISION_SUBJECT), Buffer.of());

    const bytes = contentBytes + head.length;
    this.#position = position;
    this.#deltasLeft--;
    this.#bytesLeft -= bytes;
    if (kind === 'snapshot') {
      this.#snapshotSequence = sequence;
      this.#deltasLeft = DELTAS_PER_SNAPSHOT;
      this.#bytesLeft = Math.max(bytes, MIN_BYTES_BETWEEN_SNAPSHOTS);
      this.#purge = { before: firstSequence, at: this.#purge?.at ?? performance.now() + PURGE_DELAY_MS };
    }
  }

  /** Removes everything before the latest snapshot. A purge is safe here, because this stream has no consumers. */
  async purge(): Promise<void> {
    const due = this.#purge;
    // JetStream purges the whole stream if the sequence is 1.
    if (due && due.before > 1 && performance.now() >= due.at) {
      await this.#link.session.manager.streams.purge(this.#link.streamName('revisions'), { seq: due.before });
      this.#purge = undefined;
    }
  }

  /** Checked first, because the chunks of a failed write would stay, and leave no room for the next term's snapshot. */
  #requireRoom(bytes: number): void {
    if (bytes > this.#freeBytes) {
      const sizes = `${Math.ceil(bytes)} are needed, and ${this.#freeBytes} are free`;
      throw new RevisionTooLargeError(`maximum bytes exceeded in ${this.#link.streamName('revisions')}: ${sizes}`);
    }
  }

  async #writeChunks(
    parts: readonly Uint8Array[],
    key: Uint8Array,
    position: Position,
    section: Section,
  ): Promise<ChunkReference[]> {
    const { chunkBytes } = this.#link;
    const references: ChunkReference[] = [];
    for (const chunk of encryptChunks(parts, key, position, section, chunkBytes)) {
      if (chunk.length <= chunkBytes / 8) {
        references.push({ inline: chunk });
      } else {
        await this.#append(CHUNK_SUBJECT, chunk);
        references.push({ sequence: this.#sequence, sha256: sha256(chunk) });
      }
    }
    return references;
  }

  async #append(subject: string, bytes: Uint8Array): Promise<void> {
    const options = { expect: { lastSequence: this.#sequence }, retries: 1 };
    const { seq } = await this.#link.session.client.publish(this.#link.subject(subject), bytes, options);
    if (seq !== this.#sequence + 1) {
      throw new Error('the stream changed during the write');
    }
    this.#sequence = seq;
  }
}
