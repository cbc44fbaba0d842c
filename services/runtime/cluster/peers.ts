import type { Heartbeat } from '#api';
import { BoundedMap } from '#cache';
import { resourceKey } from '#config';
import { laterPosition, NO_POSITION, type Position } from '#nats';
import { isLoopback, joinAddress, splitAddress } from './peer-port/peer-address.ts';
import type { PeerConnection } from './peer-port/peer-connection.ts';

/** Silence is counted in this node's own ticks, so that a stall here does not make every peer look dead. */
const SILENT_TICKS = 35;
/** A path that has missed a heartbeat is used only if the other is no better. */
const QUIET_TICKS = 15;
/** How long a silent peer is remembered. Time in which this node has no NATS does not count. */
const FORGET_TICKS = 3000;
const MAX_PEERS = 2000;

export type Path = 'direct' | 'nats';

/** Another process of the deployment. */
export class Peer {
  /** The latest, by either path. */
  heartbeat: Heartbeat;
  /** Its peer port, as HOST:PORT. */
  address: string | undefined;
  connection: PeerConnection | undefined;
  /** Why the last attempt to connect failed. */
  dialFailure: string | undefined;
  wasConnected = false;
  /** Another process has taken its name. */
  replaced = false;
  /** It gets no new login until its next heartbeat. */
  avoided = false;
  natsSilentTicks = Number.POSITIVE_INFINITY;
  unconnectedTicks = 0;
  absentTicks = 0;
  readonly seed: number;

  constructor(heartbeat: Heartbeat) {
    this.heartbeat = heartbeat;
    this.seed = Number.parseInt(heartbeat.instance.slice(0, 8), 16);
  }

  get position(): Position {
    return this.heartbeat.position ?? NO_POSITION;
  }

  /** The better way to it, or undefined if it is silent on both. */
  get path(): Path | undefined {
    const direct = this.connection?.silentTicks ?? Number.POSITIVE_INFINITY;
    if (this.heartbeat.leaving || Math.min(direct, this.natsSilentTicks) > SILENT_TICKS) {
      return undefined;
    }
    const isNatsBetter =
      direct > QUIET_TICKS && (direct > SILENT_TICKS || this.natsSilentTicks < direct - QUIET_TICKS / 2);
    return isNatsBetter ? 'nats' : 'direct';
  }

  get isOnNats(): boolean {
    return this.natsSilentTicks <= QUIET_TICKS;
  }

  /** Silence alone proves nothing: the peer may be frozen or cut off, and its logins with it. */
  get hasEnded(): boolean {
    const portClosed = this.wasConnected && this.dialFailure === 'ECONNREFUSED';
    return this.path === undefined && (this.heartbeat.leaving || this.replaced || portClosed);
  }
}

/** The finalizer of MurmurHash3. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

/** A node that reaches NATS over loopback knows no better address of its own, but its connection shows one. */
function addressOf({ peerHost, peerPort }: Heartbeat, seenAt: string | undefined): string | undefined {
  const isUseless = peerHost === '' || (isLoopback(peerHost) && !isLoopback(seenAt ?? peerHost));
  return joinAddress(isUseless ? (seenAt ?? '') : peerHost, peerPort);
}

/** The other nodes, by instance: those that are running, and those that were a short time ago. */
export class Peers {
  /** Called when a peer is new or back, and when its position has changed. */
  readonly watchers: ((peer: Peer, isNew: boolean) => void)[] = [];
  readonly #known = new Map<string, Peer>();
  readonly #natsCounts = new BoundedMap<number>(20_000);

  get all(): Peer[] {
    return [...this.#known.values()];
  }

  get live(): Peer[] {
    return this.all.filter(({ path }) => path !== undefined);
  }

  /** The latest revision that any running peer has. */
  get furthest(): Position {
    return this.live.reduce((furthest, { position }) => laterPosition(furthest, position), NO_POSITION);
  }

  get(instance: string): Peer | undefined {
    return this.#known.get(instance);
  }

  /** `connection` is undefined for a heartbeat that came by NATS, where anyone may repeat an old one. */
  recordHeartbeat(heartbeat: Heartbeat, connection?: PeerConnection): void {
    const { instance, count } = heartbeat;
    if (!connection && count <= (this.#natsCounts.get(instance) ?? 0)) {
      return;
    }
    const peer = this.#known.get(instance) ?? this.#add(heartbeat);
    const [isNew, { term, revision }] = [peer.path === undefined, peer.position];
    if (connection) {
      Object.assign(peer, { wasConnected: true, dialFailure: undefined, connection: peer.connection ?? connection });
    } else {
      this.#natsCounts.set(instance, count);
      peer.natsSilentTicks = 0;
    }
    if (count >= peer.heartbeat.count) {
      const seenAt = peer.connection?.socket.remoteAddress ?? splitAddress(peer.address ?? '')?.host;
      Object.assign(peer, { heartbeat, address: addressOf(heartbeat, seenAt), avoided: false, replaced: false });
    }
    if (!heartbeat.leaving && (isNew || peer.position.term !== term || peer.position.revision !== revision)) {
      for (const watcher of this.watchers) {
        watcher(peer, isNew);
      }
    }
  }

  tick(hasNats: boolean): void {
    for (const [instance, peer] of this.#known) {
      peer.natsSilentTicks++;
      peer.unconnectedTicks = peer.connection ? 0 : peer.unconnectedTicks + 1;
      peer.absentTicks = peer.path ? 0 : peer.absentTicks + Number(hasNats || peer.heartbeat.leaving || peer.replaced);
      if (peer.absentTicks > FORGET_TICKS) {
        this.#known.delete(instance);
      }
    }
  }

  /** Sends the peer no new login until its next heartbeat. */
  avoid(instance: string): void {
    const peer = this.#known.get(instance);
    if (peer) {
      peer.avoided = true;
    }
  }

  /**
   * Rendezvous hashing over the nodes that take logins: every node picks the same one for a key, and a node that
   * comes or goes moves only its own share. The key must begin with four evenly spread bytes.
   */
  pick(key: string, self: string | undefined): string | undefined {
    const seed = Buffer.from(key, 'latin1').readInt32BE();
    let best = self;
    let bestScore = self === undefined ? -1 : mix(seed ^ Number.parseInt(self.slice(0, 8), 16));
    for (const [instance, peer] of this.#known) {
      const score = mix(seed ^ peer.seed);
      if (score > bestScore && peer.heartbeat.takesLogins && !peer.avoided && peer.path) {
        best = instance;
        bestScore = score;
      }
    }
    return best;
  }

  #add(heartbeat: Heartbeat): Peer {
    const name = resourceKey('nodes', heartbeat.node);
    for (const [instance, other] of this.#known) {
      other.replaced ||= resourceKey('nodes', other.heartbeat.node) === name;
      if (this.#known.size >= MAX_PEERS && !other.path) {
        this.#known.delete(instance);
      }
    }
    const peer = new Peer(heartbeat);
    this.#known.set(heartbeat.instance, peer);
    return peer;
  }
}
