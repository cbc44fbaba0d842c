import { type ClusterMember, comparePositions, type Position, type RevisionVerifier } from '#nats';
import type { Members } from '../members.ts';
import type { AddressBook } from '../peer-port/address-book.ts';
import type { FrameSocket } from '../peer-port/frame-socket.ts';
import { type Greeted, greet } from '../peer-port/hello.ts';
import type { Peers } from '../peers.ts';
import { OFFER_PURPOSE, readPosition, takeRevisions } from './revision-transfer.ts';

const CALLS_AT_ONCE = 8;

export interface CatchUpParts {
  readonly member: ClusterMember;
  readonly peers: Peers;
  readonly addresses: AddressBook;
  readonly members: Members;
  position(): Position;
  dial(address: string): FrameSocket;
}

/** Gets revisions from peers, for a node that cannot get them from NATS. */
export class PeerCatchUp {
  readonly #parts: CatchUpParts;
  #offer: Greeted | undefined;
  #turn = 0;
  #lastProblem = '';

  constructor(parts: CatchUpParts) {
    this.#parts = parts;
  }

  /** Keeps a member's offer for the next `run`. A node with no configuration knows no member, and hears any caller. */
  async considerOffer(greeted: Greeted): Promise<void> {
    const { members, position: ownPosition } = this.#parts;
    const offer = await readPosition(greeted, OFFER_PURPOSE).catch(() => undefined);
    const isMember = offer && (members.isEmpty || members.standingOf(offer.key) === 'member');
    if (isMember && !this.#offer?.socket.isOpen && comparePositions(offer.position, ownPosition()) > 0) {
      this.#offer = greeted;
    } else {
      greeted.socket.close();
    }
  }

  /** Takes what a peer has offered, or else calls one. */
  async run(verifier: RevisionVerifier): Promise<void> {
    const { name, logger } = this.#parts.member;
    const before = verifier.applied;
    const offer = this.#offer;
    this.#offer = undefined;
    await (offer && this.#take(verifier, [offer.socket], async () => offer));
    if (verifier.applied === before && !verifier.excluded) {
      const sockets = this.#candidates(verifier.applied).map(this.#parts.dial);
      await this.#take(verifier, sockets, () =>
        Promise.any(sockets.map((socket) => greet(socket, { wantsRevisions: true }))),
      );
    }
    if (verifier.applied !== before) {
      logger.info({
        event: 'cluster',
        outcome: 'revision from a peer',
        node: name,
        revision: verifier.applied.revision,
      });
    }
  }

  /**
   * A peer that is ahead. If none is known to be, the addresses where this node hears no peer: one may be running there
   * under a cluster key that this node lacks.
   */
  #candidates(own: Position): string[] {
    const { peers, addresses } = this.#parts;
    const ahead = peers.live
      .filter(({ position }) => comparePositions(position, own) > 0)
      .flatMap(({ address }) => address ?? []);
    const all = ahead.length > 0 ? ahead : addresses.leads;
    const first = this.#turn++ % (all.length || 1);
    return [...all.slice(first), ...all.slice(0, first)].slice(0, ahead.length > 0 ? 1 : CALLS_AT_ONCE);
  }

  async #take(
    verifier: RevisionVerifier,
    sockets: readonly FrameSocket[],
    choose: () => Promise<Greeted>,
  ): Promise<void> {
    const { nodeKey, link } = this.#parts.member;
    const closeAll = (): void => {
      for (const socket of sockets) {
        socket.close();
      }
    };
    link.closed.addEventListener('abort', closeAll);
    try {
      const greeted = await choose().catch(() => undefined);
      await (greeted && takeRevisions(greeted, nodeKey, verifier));
    } catch (error) {
      this.#warn((error as Error).message);
    } finally {
      link.closed.removeEventListener('abort', closeAll);
      closeAll();
    }
  }

  #warn(problem: string): void {
    if (problem !== this.#lastProblem) {
      const detail = `a revision from a peer is refused: ${problem}`;
      this.#parts.member.logger.warn({ event: 'cluster', outcome: 'revision refused', detail });
    }
    this.#lastProblem = problem;
  }
}
