import { create } from '@bufbuild/protobuf';
import { LogHeadSchema, SignedMessageSchema } from '#api';
import type { Position } from './position.ts';
import { type SignedRevision, signedRevision } from './revision-chain.ts';
import { encryptChunks, grantKeys, HEAD_PURPOSE } from './revision-stream-format.ts';
import type { WriterKeys } from './revision-stream-writer.ts';
import { encode, sha256 } from './wire.ts';

const CHUNK_BYTES = 256 * 1024;

/**
 * Signs a snapshot's shared section for a peer. Its head has the sequence number 0, which no message of a stream has,
 * so it cannot be passed off as one.
 */
export function signSnapshot(parts: readonly Uint8Array[], position: Position, writerKeys: WriterKeys): SignedRevision {
  const { deployment, signer, successions, keys, restrictedKey, members } = writerKeys;
  const chunks = [...encryptChunks(parts, keys.keys[0]?.secret as Uint8Array, position, 'shared', CHUNK_BYTES)];
  const head = create(LogHeadSchema, {
    deployment,
    position,
    keys: { ...grantKeys(members, keys, restrictedKey), successions: [...successions] },
    shared: chunks.map((chunk, index) => ({ sequence: index + 1, sha256: sha256(chunk) })),
  });
  const body = encode(LogHeadSchema, head);
  return signedRevision(
    head,
    encode(SignedMessageSchema, { body, signature: signer.sign(body, HEAD_PURPOSE) }),
    chunks,
  );
}
