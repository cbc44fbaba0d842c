// Revisions from node to node. They travel as the deployment signed and encrypted them, so a peer needs no more trust
// than NATS does. The caller may have no cluster key, and proves its node key instead.
import { PassedRevisionSchema, RevisionsRequestSchema, SignedMessageSchema } from '#api';
import type { NodeKey } from '#keystore';
import {
  comparePositions,
  decode,
  encode,
  hex,
  isSignedWith,
  NO_POSITION,
  outsideChunks,
  type Position,
  type RevisionVerifier,
  revisionsAfter,
  type SignedRevision,
} from '#nats';
import type { Members } from '../members.ts';
import type { FrameSocket } from '../peer-port/frame-socket.ts';
import type { Greeted } from '../peer-port/hello.ts';
import type { RevisionSource } from './revision-source.ts';

const REQUEST_PURPOSE = 'revisions request';
export const OFFER_PURPOSE = 'revisions offer';
/** A primary may first have to encode a large configuration. */
const WAIT_MS = 10_000;
const TRANSFER_MS = 120_000;
/** NATS allows no larger message, and so no larger head. */
const MAX_FRAME_BYTES = 8 * 1024 * 1024;
const MAX_TRANSFERS = 16;

async function withinTransferTime(socket: FrameSocket, work: () => Promise<void>): Promise<void> {
  const timer = setTimeout(() => socket.close(), TRANSFER_MS);
  try {
    await work();
  } finally {
    clearTimeout(timer);
    socket.close();
  }
}

/** Says who this node is and how far it has come, signed for this connection alone. */
export function sendPosition({ socket, theirs }: Greeted, nodeKey: NodeKey, position: Position, purpose: string): void {
  const body = encode(RevisionsRequestSchema, {
    nodeSigningKey: nodeKey.publicKey.signing,
    nonce: theirs.nonce,
    position,
  });
  socket.send(encode(SignedMessageSchema, { body, signature: nodeKey.sign(body, purpose) }));
}

/** Reads what `sendPosition` sent, with the key in hexadecimal. Throws unless it was signed for this connection. */
export async function readPosition(
  { socket, ownNonce }: Greeted,
  purpose: string,
): Promise<{ key: string; position: Position }> {
  const signed = decode(SignedMessageSchema, (await socket.next(WAIT_MS)) ?? Buffer.of());
  const { nodeSigningKey, nonce, position } = decode(RevisionsRequestSchema, signed.body);
  if (hex(nonce) !== hex(ownNonce) || !isSignedWith(nodeSigningKey, signed, purpose)) {
    throw new Error('the caller did not prove its node key');
  }
  return { key: hex(nodeSigningKey), position: position ?? NO_POSITION };
}

async function send(socket: FrameSocket, { head, chunks }: SignedRevision, keysOnly: boolean): Promise<void> {
  socket.send(encode(PassedRevisionSchema, { head, keysOnly, chunkCount: keysOnly ? 0 : chunks.length }));
  for (const chunk of keysOnly ? [] : chunks) {
    socket.send(chunk);
    await socket.drained(WAIT_MS);
  }
  await socket.drained(WAIT_MS);
}

/** Answers peers that ask for revisions. */
export class RevisionServer {
  readonly #source: RevisionSource;
  readonly #members: Members;
  #transfers = 0;

  constructor(source: RevisionSource, members: Members) {
    this.#source = source;
    this.#members = members;
  }

  get isAvailable(): boolean {
    return this.#source.position.revision > 0 && this.#transfers < MAX_TRANSFERS;
  }

  /** A removed node gets only the latest head with keys, from which it learns that it has none. */
  async serve(greeted: Greeted, proved: () => void = () => undefined): Promise<void> {
    const { socket } = greeted;
    await withinTransferTime(socket, async () => {
      const { key, position } = await readPosition(greeted, REQUEST_PURPOSE);
      const standing = this.#members.standingOf(key);
      if (!standing || !this.isAvailable || comparePositions(this.#source.position, position) <= 0) {
        return;
      }
      proved();
      this.#transfers++;
      try {
        const chain = await this.#source.chainFor(position);
        const keys = chain.findLast(({ hasKeys }) => hasKeys);
        await (keys && send(socket, keys, true));
        for (const revision of standing === 'member' ? revisionsAfter(chain, position) : []) {
          await send(socket, revision, false);
        }
      } finally {
        this.#transfers--;
      }
    }).catch(() => undefined);
  }
}

/** Asks a peer for what this node lacks, and applies it. Throws if the peer sends anything that does not verify. */
export function takeRevisions(greeted: Greeted, nodeKey: NodeKey, verifier: RevisionVerifier): Promise<void> {
  const { socket } = greeted;
  return withinTransferTime(socket, async () => {
    socket.limitBytes = MAX_FRAME_BYTES;
    sendPosition(greeted, nodeKey, verifier.applied, REQUEST_PURPOSE);
    for (let frame = await socket.next(WAIT_MS); frame; frame = await socket.next(WAIT_MS)) {
      const { head: bytes, keysOnly, chunkCount } = decode(PassedRevisionSchema, frame);
      const head = verifier.verify(bytes);
      const chunks: (Buffer | undefined)[] = [];
      while (chunks.length < Math.min(chunkCount, outsideChunks(head, 'shared').length)) {
        chunks.push(await socket.next(WAIT_MS));
      }
      if (!keysOnly) {
        await verifier.applyIfNext(head, bytes, async (_chunk, index) => chunks[index]);
      }
    }
  });
}
