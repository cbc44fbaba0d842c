import { z } from 'zod';
import { ApiError } from '#api';
import type { ClusterNode } from '#config';
import { decodeJson, encodeJson, joinParts, splitParts } from '#nats';
import { isSameName } from '../cluster/members/membership.ts';
import type { PrimaryPeers } from '../cluster/primary-peers.ts';
import { Uploads } from './uploads.ts';

const TOPIC = 'upload';
const CALL_MS = 10_000;
/** An upload's id is the holder's own id for it, this mark, and the holder's name. */
const MARK = '@';
const MAX_ID_LENGTH = 1000;

const upload = z.object({ owner: z.string(), id: z.string() });
const request = z.discriminatedUnion('step', [
  upload.extend({ step: z.literal('add'), continues: z.boolean() }),
  upload.extend({ step: z.literal('read'), offset: z.int().nonnegative(), bytes: z.int().positive() }),
]);
const outcome = z.object({
  refusal: z.object({ code: z.enum(['NOT_FOUND', 'RESOURCE_EXHAUSTED']), message: z.string() }).optional(),
  more: z.boolean().optional(),
});

type Request = z.output<typeof request>;

interface Holder {
  readonly peers: PrimaryPeers;
  readonly node: ClusterNode;
}

async function askHolder(
  { peers, node }: Holder,
  asked: Request,
  chunk: Uint8Array = Buffer.of(),
): Promise<{ data: Uint8Array; more: boolean }> {
  const answer = await peers.ask(node, TOPIC, joinParts([encodeJson(asked), chunk]), CALL_MS).catch((error: Error) => {
    throw new ApiError('UNAVAILABLE', `the upload began on "${node.name}", but ${error.message}; send the file again`);
  });
  const [header = Buffer.of(), data = Buffer.of()] = splitParts(Buffer.from(answer));
  const { refusal, more = false } = decodeJson(outcome, header);
  if (refusal) {
    throw new ApiError(refusal.code, refusal.message);
  }
  return { data, more };
}

/** An upload stays on the primary that took its first piece. The others pass their pieces to it, and fetch the whole. */
export class ClusterUploads {
  readonly #local = new Uploads();
  readonly #peers: PrimaryPeers;

  constructor(peers: PrimaryPeers) {
    this.#peers = peers;
    peers.answer(TOPIC, async (message) => {
      const [header = Buffer.of(), data = Buffer.of()] = splitParts(Buffer.from(message));
      return joinParts(this.#serve(decodeJson(request, header), data));
    });
  }

  /** An empty id begins an upload. */
  async add(owner: string, givenId: string, piece: Uint8Array): Promise<string> {
    const { id, remote } = this.#locate(givenId);
    if (!remote) {
      return `${this.#local.add(owner, id, piece)}${MARK}${this.#peers.ownName}`;
    }
    const { chunkBytes } = remote.peers.link;
    for (let offset = 0; offset === 0 || offset < piece.length; offset += chunkBytes) {
      const chunk = piece.subarray(offset, offset + chunkBytes);
      await askHolder(remote, { step: 'add', owner, id, continues: offset > 0 }, chunk);
    }
    return givenId;
  }

  /** Returns the pieces and deletes the upload. An empty id has no pieces. */
  async take(owner: string, givenId: string): Promise<Uint8Array[]> {
    const { id, remote } = this.#locate(givenId);
    if (!remote) {
      return this.#local.take(owner, id);
    }
    const chunks: Uint8Array[] = [];
    for (let offset = 0, more = true; more; ) {
      const answer = await askHolder(remote, { step: 'read', owner, id, offset, bytes: remote.peers.link.chunkBytes });
      chunks.push(answer.data);
      offset += answer.data.length;
      more = answer.more && answer.data.length > 0;
    }
    return splitParts(Buffer.concat(chunks));
  }

  #locate(givenId: string): { id: string; remote?: Holder } {
    const mark = givenId.indexOf(MARK);
    const peers = this.#peers;
    if (mark <= 0 || givenId.length > MAX_ID_LENGTH) {
      return { id: givenId };
    }
    const node = peers.list().find(({ name }) => isSameName(name, givenId.slice(mark + 1)));
    return { id: givenId.slice(0, mark), ...(node && { remote: { peers, node } }) };
  }

  #serve(asked: Request, data: Uint8Array): Uint8Array[] {
    const { owner, id } = asked;
    try {
      if (asked.step === 'add') {
        this.#local.add(owner, id, data, asked.continues);
        return [encodeJson({})];
      }
      const { chunk, more } = this.#local.handOver(owner, id, asked, joinParts);
      return [encodeJson({ more }), chunk];
    } catch (error) {
      if (error instanceof ApiError) {
        return [encodeJson({ refusal: { code: error.code, message: error.message } })];
      }
      throw error;
    }
  }
}
