import {
  type ClusterMember,
  comparePositions,
  type DeploymentPin,
  NO_POSITION,
  RevisionChain,
  RevisionStreamFollower,
  type VerifierParts,
} from '#nats';
import type { Peers } from '../peers.ts';
import type { PeerCatchUp } from './peer-catch-up.ts';

export interface ReaderParts {
  readonly member: ClusterMember;
  readonly peers: Peers;
  /** Undefined with --peer-port off. */
  readonly catchUp: PeerCatchUp | undefined;
}

/** Reads revisions from the stream, and from peers when the stream cannot be read or is behind them. */
export class RevisionReader {
  readonly follower: RevisionStreamFollower;
  readonly chain: RevisionChain;
  readonly #parts: ReaderParts;

  constructor(
    parts: ReaderParts,
    pin: DeploymentPin,
    target: Pick<VerifierParts, 'keyring' | 'sink'>,
    chain = new RevisionChain(),
  ) {
    this.#parts = parts;
    this.chain = chain;
    this.follower = new RevisionStreamFollower({ ...parts.member, ...target, chain }, pin);
  }

  /**
   * One pass. It calls `deliver` after each source, and throws if the stream cannot be read. Returns true if the stream
   * has shown that the node is current.
   */
  async read(deliver: () => void): Promise<boolean> {
    const { peers, catchUp } = this.#parts;
    const { follower } = this;
    const { verifier } = follower;
    // NATS is not trusted to show the newest revision, so what the peers have counts too.
    const { furthest } = peers;
    let isCurrent = false;
    try {
      await follower.sync();
      const endsHere = follower.newest !== NO_POSITION && comparePositions(follower.newest, verifier.applied) === 0;
      isCurrent =
        endsHere && [furthest, verifier.highestKnown].every((known) => comparePositions(known, verifier.applied) <= 0);
      return isCurrent;
    } finally {
      deliver();
      if (!isCurrent && !follower.excluded && !this.#parts.member.link.closed.aborted) {
        await catchUp?.run(verifier);
        deliver();
      }
    }
  }
}
