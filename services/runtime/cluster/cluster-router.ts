import { BoundedMap } from '#cache';
import type { ClusterMember } from '#nats';
import { reply, silence } from '../requests/answer.ts';
import type { Incoming } from '../requests/incoming.ts';
import {
  LOCAL,
  type Routed,
  type RoutedServer,
  type Router,
  type StrandedLogin,
  type Unreachable,
} from '../requests/router.ts';
import { decodeForwarded, encodeForwarded } from './forwarded-packet.ts';
import { LostLogins } from './lost-logins.ts';
import { namedOwnerOf, ownerOf, stateFor } from './owned-state.ts';
import type { PeerRequests } from './peer-requests.ts';
import type { Peers } from './peers.ts';

/** In ticks of a tenth of a second. */
const CLAIM_TICKS = 5;
const PACKET_TICKS = 300;
/** A path is absent for a moment while a connection is made again, or while a node moves to another NATS server. */
const ABSENT_RETRIES = 10;
const ABSENT_RETRY_MS = 100;
const MAX_HOPS = 3;
const MAX_CLAIMS = 200_000;
/** Longer than any device goes on retransmitting. */
const TROUBLE_MS = 300_000;
const STALL_MS = 3000;

export interface ForwardingCounts {
  /** Packets that another node answered for this one. */
  sent: number;
  /** Packets that this node took from another. */
  received: number;
  /** Packets whose node was gone. */
  failed: number;
}

export interface RouterParts {
  readonly member: ClusterMember;
  readonly peers: Peers;
  readonly requests: PeerRequests;
  isCutOff(): boolean;
}

/**
 * A login stays on the node that received its first packet. Duplicates of that packet can reach several nodes, so each
 * asks an arbiter, chosen by the packet's digest, which node was first. If the arbiter is silent, the login goes ahead.
 */
export class ClusterRouter implements Router {
  readonly counts: ForwardingCounts = { sent: 0, received: 0, failed: 0 };
  troubledAt = Number.NEGATIVE_INFINITY;
  readonly #member: ClusterMember;
  readonly #instance: string;
  readonly #peers: Peers;
  readonly #requests: PeerRequests;
  readonly #claims = new BoundedMap<string>(MAX_CLAIMS);
  readonly #lost: LostLogins;
  #server: RoutedServer | undefined;
  #leaving = false;
  #tickedAt = performance.now();

  constructor({ member, peers, requests, isCutOff }: RouterParts) {
    this.#member = member;
    this.#instance = member.link.instance;
    this.#peers = peers;
    this.#requests = requests;
    // A key must begin with evenly spread bytes, and a State ends with them.
    const claim = async (state: string): Promise<boolean> =>
      (await this.#firstToClaim(state.slice(-4) + state)) === this.#instance;
    this.#lost = new LostLogins({ peers, isCutOff, claim });
  }

  attach(server: RoutedServer): void {
    this.#server = server;
    this.#requests.serve('claim', (key, sender) => Buffer.from(this.#claim(key.toString('latin1'), sender)));
    this.#requests.serve('packet', async (request) => {
      const { bytes, address, radsecDevice, route } = decodeForwarded(request);
      // On the wire, an empty body means no reply.
      let answer: Buffer = Buffer.of();
      this.counts.received++;
      await server.receive({
        bytes,
        address,
        radsecDevice,
        route,
        reply: (sent) => {
          answer = sent;
          return undefined;
        },
      });
      return answer;
    });
  }

  tick(): void {
    const now = performance.now();
    if (now - this.#tickedAt > STALL_MS || this.#peers.all.some(({ path, hasEnded }) => !path && !hasEnded)) {
      this.troubledAt = now;
    }
    this.#tickedAt = now;
    this.#requests.tick();
    this.#lost.tick();
  }

  /** Takes nothing more from the network, and says whether packets are still on their way through this node. */
  stopRelaying(): boolean {
    this.#leaving = true;
    return this.#requests.inFlight > 0;
  }

  newState(): Buffer {
    return stateFor(this.#instance, this.#member.keyring);
  }

  async toOwner(state: Buffer, packet: Incoming): Promise<Routed | Unreachable> {
    const owner = packet.route ? undefined : this.#ownerOf(state);
    if (owner === undefined || owner === this.#instance) {
      return LOCAL;
    }
    const routed = await this.#forward(owner, packet, false);
    return routed.kind === 'local'
      ? { kind: 'unreachable', owner, node: this.#peers.get(owner)?.heartbeat.node }
      : routed;
  }

  watchStranded(login: StrandedLogin): void {
    this.#lost.watch(login);
  }

  mayHaveDelayed(state: Buffer): boolean {
    const now = performance.now();
    const wasTroubled = now - this.troubledAt < TROUBLE_MS || now - this.#tickedAt > STALL_MS;
    return wasTroubled && namedOwnerOf(state) === this.#instance;
  }

  async chooseNode(key: string, packet: Incoming): Promise<Routed> {
    let claimed = packet.route?.claimed ?? false;
    if (!claimed && this.#server?.takesLogins) {
      const first = await this.#firstToClaim(key);
      const routed = first === this.#instance ? LOCAL : await this.#forward(first, packet, true);
      if (routed.kind !== 'local') {
        return routed;
      }
      claimed = true;
    }
    // A node that is draining, or whose configuration is too old, hands new logins to a peer.
    for (let hops = packet.route?.hops ?? 0; hops < MAX_HOPS && !this.#server?.takesLogins; hops++) {
      const peer = this.#peers.pick(key, undefined);
      const routed = peer === undefined ? LOCAL : await this.#forward(peer, packet, claimed);
      if (routed.kind !== 'local' || peer === undefined) {
        return routed;
      }
    }
    return LOCAL;
  }

  /**
   * A known peer needs no proof, because it finds its login by the whole State. So logins outlast a change of the key
   * that the MAC is made with.
   */
  #ownerOf(state: Buffer): string | undefined {
    const named = namedOwnerOf(state);
    return named && this.#peers.get(named) ? named : ownerOf(state, this.#member.keyring);
  }

  #claim(key: string, claimant: string): string {
    const first = this.#claims.get(key) ?? claimant;
    this.#claims.set(key, first);
    return first;
  }

  async #firstToClaim(key: string): Promise<string> {
    const arbiter = this.#peers.pick(key, this.#instance) as string;
    if (arbiter === this.#instance) {
      return this.#claim(key, arbiter);
    }
    const outcome = await this.#requests.ask(arbiter, 'claim', Buffer.from(key, 'latin1'), CLAIM_TICKS);
    if (typeof outcome !== 'string') {
      return outcome.toString();
    }
    this.#peers.avoid(arbiter);
    return this.#instance;
  }

  /** Returns `local` if that node cannot be reached. */
  async #forward(instance: string, packet: Incoming, claimed: boolean): Promise<Routed> {
    const { bytes, address, radsecDevice, route } = packet;
    if (this.#leaving && !route) {
      return silence('forwarded');
    }
    const travelled = { via: route?.via ?? this.#member.name, hops: (route?.hops ?? 0) + 1, claimed };
    const request = encodeForwarded({ bytes, address, radsecDevice, route: travelled });
    let outcome = await this.#requests.ask(instance, 'packet', request, PACKET_TICKS);
    for (
      let retries = 0;
      outcome === 'absent' && retries < ABSENT_RETRIES && this.#peers.get(instance)?.path;
      retries++
    ) {
      await this.#member.link.pause(ABSENT_RETRY_MS);
      outcome = await this.#requests.ask(instance, 'packet', request, PACKET_TICKS);
    }
    if (typeof outcome !== 'string') {
      this.counts.sent++;
      return outcome.length > 0 ? reply(outcome) : silence('forwarded');
    }
    this.counts.failed++;
    if (outcome === 'slow') {
      return silence('forwarded');
    }
    this.#peers.avoid(instance);
    return LOCAL;
  }
}
