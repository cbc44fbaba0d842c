import { randomBytes } from 'node:crypto';
import { JoinAnswerSchema, JoinAttemptSchema, JoinClaimSchema, JoinVerdictSchema } from '#api';
import { KEY_WRAPPING_FORMAT, type NodeKey } from '#keystore';
import { printable } from '#text';
import type { DeploymentPin } from './deployment-pin.ts';
import { isSameProof, type TokenKey } from './join-token.ts';
import type { NatsLink } from './link.ts';
import { NO_POSITION } from './position.ts';
import { decode, encode } from './wire.ts';

export const JOIN_SUBJECT = 'join';
export const JOIN_PURPOSE = 'join claim';
export const UNKNOWN_TOKEN = 'the join token is wrong: the primary does not know it';
const JOIN_TIMEOUT_MS = 4000;

export interface JoiningNode {
  readonly name: string;
  readonly role: 'primary' | 'runtime';
  readonly nodeKey: NodeKey;
}

/** This node cannot join, or was removed. Retrying will not help. */
export class MembershipError extends Error {}

export class JoinUnansweredError extends Error {}

/** Makes one attempt to join. The caller may retry after any error but a MembershipError. */
export async function join(
  link: NatsLink,
  { name, role, nodeKey }: JoiningNode,
  token: TokenKey,
): Promise<DeploymentPin> {
  const { wrapping, signing } = nodeKey.publicKey;
  const body = encode(JoinClaimSchema, {
    name,
    role,
    wrappingKey: wrapping,
    signingKey: signing,
    nonce: randomBytes(16),
    time: Date.now(),
    keyWrapping: KEY_WRAPPING_FORMAT,
  });
  const claim = { body, signature: nodeKey.sign(body, JOIN_PURPOSE) };
  const attempt = encode(JoinAttemptSchema, { tokenId: token.id, claim, proof: token.proveClaim(body) });
  const reply = await link.session.connection
    .request(link.subject(JOIN_SUBJECT), attempt, { timeout: JOIN_TIMEOUT_MS })
    .catch(() => {
      throw new JoinUnansweredError('no active primary answers');
    });
  const answer = decode(JoinAnswerSchema, reply.data);
  const { refusal, tryAgain, deployment, signingKey, position } = decode(JoinVerdictSchema, answer.verdict);
  // Anyone on NATS can answer, so the text of an unauthenticated refusal is never shown.
  if (refusal !== '' && answer.proof.length === 0) {
    throw new MembershipError(`cannot join: ${UNKNOWN_TOKEN}`);
  }
  if (!isSameProof(token.proveVerdict(body, answer.verdict), answer.proof)) {
    throw new Error('whoever answered as the primary did not prove the join token');
  }
  if (refusal !== '') {
    throw tryAgain ? new Error(printable(refusal)) : new MembershipError(`cannot join: ${printable(refusal)}`);
  }
  return { deployment, signingKey, position: position ?? NO_POSITION };
}
