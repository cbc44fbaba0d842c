import { ApiError, UnknownOutcomeError } from '#api';
import {
  ACTIVE_PRIMARY,
  CallRefusedError,
  comparePositions,
  decodeJson,
  encodeJson,
  joinParts,
  type NatsLink,
  type NodeRpc,
  type Position,
} from '#nats';
import type { Author } from '../../revisions/revision-writer.ts';
import { encodeRevision } from '../../store/revision-record.ts';
import type { Edit } from '../../store/state.ts';
import { waitFor } from '../wait-for.ts';
import {
  ABANDON_TOPIC,
  BEGIN_TOPIC,
  COMMIT_TOPIC,
  commitResult,
  PART_TOPIC,
  relayTransaction,
} from './relay-protocol.ts';

const CALL_MS = 10_000;
/** The timeout of a call that waits for a write, which may be a large import. */
const WRITE_MS = 60_000;
const CATCH_UP_MS = 20_000;
const KEEPALIVE_MS = 1000;

export interface RelayParts {
  readonly link: NatsLink;
  readonly rpc: NodeRpc;
  /** The position of this standby's store. */
  position(): Position;
}

function throwNotRelayed({ message }: Error): never {
  throw new ApiError('UNAVAILABLE', `this standby could not pass the change on: ${message}`);
}

function throwNotCommitted(error: Error): never {
  throw error instanceof CallRefusedError
    ? new ApiError('UNAVAILABLE', error.message)
    : UnknownOutcomeError.because(`the change was passed on, but not confirmed: ${error.message}`);
}

/** A standby's side of a relayed write. Returns the new revision, after waiting for this store to receive it. */
export async function relayWrite(
  { link, rpc, position }: RelayParts,
  { actor, address, action, detail }: Author,
  prepare: () => Promise<readonly Edit[]>,
): Promise<number> {
  const transaction = await rpc
    .ask(ACTIVE_PRIMARY, BEGIN_TOPIC, encodeJson({ actor, address, action, detail }), WRITE_MS)
    .then((answer) => decodeJson(relayTransaction, answer))
    .catch(throwNotRelayed);
  const send = (topic: string, bytes: Uint8Array = Buffer.of(), timeoutMs = CALL_MS): Promise<Uint8Array> =>
    rpc.ask(ACTIVE_PRIMARY, topic, Buffer.concat([Buffer.from(transaction.id, 'hex'), bytes]), timeoutMs);

  const keepalive = setInterval(() => send(PART_TOPIC).catch(() => undefined), KEEPALIVE_MS);
  try {
    if (!(await waitFor(() => comparePositions(position(), transaction.position) === 0, CATCH_UP_MS))) {
      throwNotRelayed(new Error(`it has not caught up with revision ${transaction.position.revision}`));
    }
    const bytes = joinParts(await encodeRevision({ number: 0, edits: await prepare() }));
    const { chunkBytes } = link;
    for (let offset = 0; offset < bytes.length; offset += chunkBytes) {
      await send(PART_TOPIC, bytes.subarray(offset, offset + chunkBytes)).catch(throwNotRelayed);
    }
  } catch (error) {
    send(ABANDON_TOPIC).catch(() => undefined);
    throw error;
  } finally {
    clearInterval(keepalive);
  }

  const revision = await send(COMMIT_TOPIC, Buffer.of(), WRITE_MS)
    .then((answer) => decodeJson(commitResult, answer))
    .catch(throwNotCommitted);
  if (typeof revision !== 'number') {
    throw new UnknownOutcomeError('UNAVAILABLE', revision.unknown);
  }
  await waitFor(() => position().revision >= revision, CATCH_UP_MS);
  return revision;
}
