import {
  ApiError,
  JoinAnswerSchema,
  JoinAttemptSchema,
  type JoinClaim,
  JoinClaimSchema,
  JoinVerdictSchema,
  UnknownOutcomeError,
} from '#api';
import { type ClusterNode, parseResource } from '#config';
import { isSignedBy, keyFieldsOf, wrapFor } from '#keystore';
import {
  type ClusterMember,
  decode,
  encode,
  isRecent,
  isSameProof,
  JOIN_PURPOSE,
  JOIN_SUBJECT,
  PING_TOPIC,
  TokenKey,
  UNKNOWN_TOKEN,
} from '#nats';
import type { AttemptLog } from '../../admins/attempt-log.ts';
import type { RevisionWriter } from '../../revisions/revision-writer.ts';
import { type Edit, entry, type State } from '../../store/state.ts';
import type { Store } from '../../store/store.ts';
import { deploymentPinOf, secretsOf } from '../cluster-secrets.ts';
import { readElectionState } from '../election/election-state.ts';
import { planWrappingAtJoin } from '../key-wrapping.ts';
import { isSameName, type JoinToken, reservationFor } from './membership.ts';
import type { NodeMonitor } from './node-monitor.ts';

const MAX_NODES = 1000;
const MAX_CONCURRENT_JOINS = 200;
const ACTIVE_WAITS = 30;
const ACTIVE_WAIT_MS = 100;
const PING_MS = 2000;

export interface ReusableToken {
  readonly key: TokenKey;
  readonly roles: readonly string[];
}

export interface JoinServerParts {
  readonly member: ClusterMember;
  readonly revisions: RevisionWriter;
  readonly store: Store;
  readonly attempts: AttemptLog;
  readonly monitor: NodeMonitor;
  readonly reusable: readonly ReusableToken[];
  isActive(): boolean;
  /** Returns the edits, plus the certificate changes that a change of nodes requires. */
  withNodeCertificates(state: State, edits: readonly Edit[]): Promise<Edit[]>;
}

/** A refusal that retrying will not change. */
class JoinRefusedError extends Error {}

function nodeFrom({ name, role, wrappingKey, signingKey, time }: JoinClaim, reusable: boolean): ClusterNode {
  const key = { wrapping: wrappingKey, signing: signingKey };
  const fields = {
    name,
    role,
    ...keyFieldsOf(key),
    joined: new Date().toISOString(),
    ephemeral: reusable && role === 'runtime',
  };
  const { value, problems } = parseResource('nodes', fields);
  if (!value || role === 'standalone') {
    throw new JoinRefusedError(`the node is not well described: ${problems?.[0]?.message ?? 'its role is standalone'}`);
  }
  if (!isRecent(time)) {
    throw new JoinRefusedError("this node's clock and the primary's differ by more than ten minutes");
  }
  // A trial wrap throws for an unusable key, which would otherwise make every later revision fail.
  wrapFor(key, Buffer.of(), 'trial');
  return value;
}

function checkOneTime({ usedBy, expires, role, node }: JoinToken, joiningNode: ClusterNode): void {
  if (usedBy !== undefined) {
    throw new JoinRefusedError(`the join token was already used, by "${usedBy}"`);
  }
  if (Date.parse(expires) <= Date.now()) {
    throw new JoinRefusedError(`the join token expired at ${expires}`);
  }
  if (node !== undefined && !isSameName(node, joiningNode.name)) {
    throw new JoinRefusedError(`the join token is for the node named "${node}"; give that --node-name`);
  }
  if (role !== undefined && role !== joiningNode.role) {
    throw new JoinRefusedError(`the join token is for a ${role} node`);
  }
}

/** Answers nodes that ask to join, while this primary is the active one. */
export class JoinServer {
  readonly #parts: JoinServerParts;
  #inProgress = 0;

  constructor(parts: JoinServerParts) {
    const { link } = parts.member;
    this.#parts = parts;
    link.listen(link.subject(JOIN_SUBJECT), async (message) => {
      if (this.#inProgress >= MAX_CONCURRENT_JOINS) {
        return;
      }
      this.#inProgress++;
      try {
        // This primary may be about to become active, and waiting for that saves the joining node a timeout.
        for (let waits = 0; !parts.isActive() && waits < ACTIVE_WAITS; waits++) {
          await link.pause(ACTIVE_WAIT_MS);
        }
        if (parts.isActive()) {
          message.respond(await this.#answer(message.data));
        }
      } finally {
        this.#inProgress--;
      }
    });
  }

  async #answer(bytes: Uint8Array): Promise<Buffer> {
    const { revisions, attempts, store } = this.#parts;
    const {
      tokenId,
      claim: { body, signature } = { body: Buffer.of(), signature: Buffer.of() },
      proof,
    } = decode(JoinAttemptSchema, bytes);
    const claim = decode(JoinClaimSchema, body);
    const author = { actor: `(node ${claim.name.slice(0, 253)})`, address: '', action: 'JoinNode' };
    const reusable = this.#parts.reusable.find(({ key }) => key.id === tokenId);
    const stored = revisions.state.get('joinTokens', tokenId);
    const claimedKey = reusable?.key ?? (stored && new TokenKey(Buffer.from(stored.secret, 'hex')));
    const key = claimedKey && isSameProof(claimedKey.proveClaim(body), proof) ? claimedKey : undefined;
    let verdict: Buffer;
    try {
      if (!key) {
        throw new JoinRefusedError(UNKNOWN_TOKEN);
      }
      if (!isSignedBy({ wrapping: claim.wrappingKey, signing: claim.signingKey }, body, JOIN_PURPOSE, signature)) {
        throw new JoinRefusedError('the node did not prove its key');
      }
      const joiningNode = nodeFrom(claim, reusable !== undefined);
      await this.#refuseNameOfRunningNode(joiningNode);
      const { revision } = await revisions.write(author, (state) =>
        this.#plan(state, joiningNode, reusable ?? tokenId, claim.keyWrapping),
      );
      const position = { term: readElectionState(store).term, revision };
      verdict = encode(JoinVerdictSchema, deploymentPinOf(secretsOf(revisions.state), position));
    } catch (error) {
      const refusal = (error as Error).message;
      verdict = encode(JoinVerdictSchema, { refusal, tryAgain: !(error instanceof JoinRefusedError) });
      void (error instanceof UnknownOutcomeError
        ? attempts.record(author, 'unknown', refusal)
        : attempts.recordUnauthenticated(author, refusal));
    }
    return encode(JoinAnswerSchema, { verdict, proof: key?.proveVerdict(body, verdict) });
  }

  async #plan(
    state: State,
    joiningNode: ClusterNode,
    token: ReusableToken | string,
    keyWrapping: number,
  ): Promise<Edit[]> {
    const { name, role, signingKey } = joiningNode;
    const nodes = state.list('nodes');
    const known = nodes.find((node) => node.signingKey === signingKey);
    if (secretsOf(state).retired.includes(signingKey)) {
      throw new JoinRefusedError(
        'this node key was removed from the deployment; delete node.key, and join with a new token',
      );
    }
    if (known && (!isSameName(known.name, name) || known.role !== role)) {
      throw new JoinRefusedError(`this node key belongs to the ${known.role} node "${known.name}"`);
    }
    if (known) {
      // The node's earlier attempt succeeded, but the answer was lost.
      return [];
    }
    const oneTime = typeof token === 'string' ? state.get('joinTokens', token) : undefined;
    if (oneTime) {
      checkOneTime(oneTime, joiningNode);
    } else if (typeof token === 'string' || !token.roles.includes(role)) {
      throw new JoinRefusedError(`the join token does not admit a ${role} node`);
    }
    if ((reservationFor(state, name) ?? oneTime) !== oneTime) {
      throw new JoinRefusedError(
        `the name "${name}" is kept for a replacement; use the token from "eapwarden nodes replace"`,
      );
    }
    const sameName = state.get('nodes', name);
    if (sameName) {
      this.#requireNameFree(sameName, oneTime === undefined && role === sameName.role);
    } else if (nodes.length >= MAX_NODES) {
      throw new JoinRefusedError(`the deployment has ${MAX_NODES} nodes already`);
    }
    const tokenEdits = oneTime ? [entry('joinTokens', oneTime.name, { ...oneTime, usedBy: name })] : [];
    return this.#parts.withNodeCertificates(state, [
      entry('nodes', name, joiningNode),
      ...tokenEdits,
      ...planWrappingAtJoin(keyWrapping),
    ]);
  }

  /** A pod that restarts with an empty volume has its old name and a new key. */
  #requireNameFree(sameName: ClusterNode, isPod: boolean): void {
    const { name, role, ephemeral } = sameName;
    if (this.#parts.monitor.mayBeRunning(sameName)) {
      throw new ApiError('UNAVAILABLE', `the name "${name}" is in use by a node that was running a moment ago`);
    }
    if (!isPod || !(ephemeral || role === 'primary')) {
      throw new JoinRefusedError(
        `the name "${name}" belongs to another node key; to take its place, run "eapwarden nodes replace"`,
      );
    }
  }

  /** Runs before the write, so that a slow ping does not block other writes. */
  async #refuseNameOfRunningNode({ name, signingKey }: ClusterNode): Promise<void> {
    const { member, revisions, monitor } = this.#parts;
    const sameName = revisions.state.get('nodes', name);
    if (!sameName || sameName.signingKey === signingKey || !monitor.mayBeRunning(sameName)) {
      return;
    }
    if (
      await member.rpc.ask(name, PING_TOPIC, Buffer.of(), PING_MS).then(
        () => true,
        () => false,
      )
    ) {
      throw new JoinRefusedError(`the name "${name}" is in use by a live node`);
    }
  }
}
