import { type ClusterMember, comparePositions, type RevisionVerifier } from '#nats';
import type { AddressBook } from '../peer-port/address-book.ts';
import type { FrameSocket } from '../peer-port/frame-socket.ts';
import { greet } from '../peer-port/hello.ts';
import type { Peers } from '../peers.ts';
import { takeRevisions } from './revision-transfer.ts';

const CALLS_AT_ONCE = 8;

export interface CatchUpParts {
  readonly member: ClusterMember;
  readonly peers: Peers;
  readonly addresses: AddressBook;
  dial(address: string): FrameSocket;
}

/** Gets revisions from peers, for a node that cannot get them from NATS. */
export class PeerCatchUp {
  readonly #parts: CatchUpParts;
  #turn = 0;
  #lastProblem = '';

  constructor(parts: CatchUpParts) {
    this.#parts = parts;
  }

  /**
   * Asks a peer that is ahead. If none is known to be, it asks at the addresses where it hears no peer: a node may be
   * running there under a cluster key that this one lacks.
   */
  async run(verifier: RevisionVerifier): Promise<void> {
    const { member, peers, addresses, dial } = this.#parts;
    const { nodeKey, name, logger, link } = member;
    const ahead = peers.live
      .filter(({ position }) => comparePositions(position, verifier.applied) > 0)
      .flatMap(({ address }) => address ?? []);
    const all = [...ahead, ...addresses.leads];
    const first = this.#turn++ % (ahead.length || all.length || 1);
    const sockets = [...all.slice(first), ...all.slice(0, first)]
      .slice(0, ahead.length > 0 ? 1 : CALLS_AT_ONCE)
      .map(dial);
    const closeAll = (): void => {
      for (const socket of sockets) {
        socket.close();
      }
    };
    link.closed.addEventListener('abort', closeAll);
    const before = verifier.applied;
    try {
      const greeted = await Promise.any(sockets.map((socket) => greet(socket, true))).catch(() => undefined);
      await (greeted && takeRevisions(greeted, nodeKey, verifier));
    } catch (error) {
      this.#warn((error as Error).message);
    } finally {
      link.closed.removeEventListener('abort', closeAll);
      closeAll();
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

  #warn(problem: string): void {
    if (problem !== this.#lastProblem) {
      const detail = `a revision from a peer is refused: ${problem}`;
      this.#parts.member.logger.warn({ event: 'cluster', outcome: 'revision refused', detail });
    }
    this.#lastProblem = problem;
  }
}
