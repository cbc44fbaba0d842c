import { type ClusterMember, comparePositions } from '#nats';
import type { FrameSocket } from '../peer-port/frame-socket.ts';
import { greet } from '../peer-port/hello.ts';
import type { Peer, Peers } from '../peers.ts';
import type { RevisionSource } from './revision-source.ts';
import { OFFER_PURPOSE, type RevisionServer, sendPosition } from './revision-transfer.ts';

const OFFERS_AT_ONCE = 8;

export interface OfferParts {
  readonly member: ClusterMember;
  readonly peers: Peers;
  readonly source: RevisionSource;
  readonly server: RevisionServer;
  dial(address: string): FrameSocket;
}

/** Calls the peers that may lack revisions and have no NATS, because a firewall may keep them from calling this node. */
export class RevisionOffers {
  readonly #parts: OfferParts;
  readonly #open = new Map<string, FrameSocket>();
  #turn = 0;

  constructor(parts: OfferParts) {
    this.#parts = parts;
  }

  /** To be called every second. */
  offer(): void {
    const { peers, server } = this.#parts;
    const all = peers.all.flatMap((peer) => (peer.address && this.#mayLackRevisions(peer) ? [peer.address] : []));
    const first = this.#turn++ % (all.length || 1);
    for (const address of [...all.slice(first), ...all.slice(0, first)]) {
      if (server.isAvailable && this.#open.size < OFFERS_AT_ONCE && !this.#open.has(address)) {
        void this.#offerTo(address);
      }
    }
  }

  close(): void {
    for (const socket of this.#open.values()) {
      socket.close();
    }
  }

  /** At the address of a peer that is silent, a new process may be waiting for its first revision. */
  #mayLackRevisions(peer: Peer): boolean {
    const { member, source } = this.#parts;
    if (peer.isOnNats || peer.replaced || (peer.hasEnded && member.link.problem === undefined)) {
      return false;
    }
    return !peer.path || comparePositions(peer.position, source.position) < 0;
  }

  async #offerTo(address: string): Promise<void> {
    const { member, source, server, dial } = this.#parts;
    const socket = dial(address);
    this.#open.set(address, socket);
    const greeted = await greet(socket, { offersRevisions: true }).catch(() => undefined);
    if (greeted) {
      sendPosition(greeted, member.nodeKey, source.position, OFFER_PURPOSE);
      await server.serve(greeted);
    }
    this.#open.delete(address);
  }
}
