import type { MessageInitShape } from '@bufbuild/protobuf';
import { type Heartbeat, type HeartbeatSchema, PeerPingSchema } from '#api';
import { type ClusterMember, decode, encode } from '#nats';
import type { Peers } from '../peers.ts';
import type { AddressBook } from './address-book.ts';
import type { FrameSocket } from './frame-socket.ts';
import { type Greeted, greet } from './hello.ts';
import { MessageType, type OnMessage, PeerConnection } from './peer-connection.ts';

const TICKS_PER_SECOND = 10;
const DEAD_TICKS = 50;

export interface MeshParts {
  readonly member: ClusterMember;
  readonly peers: Peers;
  readonly addresses: AddressBook;
  dial(address: string): FrameSocket;
  heartbeat(): MessageInitShape<typeof HeartbeatSchema>;
  /** The peer sent this heartbeat after `askedAt` on this node's monotonic clock. */
  onPong(heartbeat: Heartbeat, askedAt: number): void;
  /** Gets the requests and replies. */
  readonly onMessage: OnMessage;
}

/** Keeps a connection to every peer, whichever end can make it, and pings over each. */
export class PeerMesh {
  readonly #parts: MeshParts;
  readonly #connections = new Map<PeerConnection, () => void>();
  /** By address, from the attempt until the connection closes. */
  readonly #dialled = new Map<string, FrameSocket>();
  /** The addresses that have been tried in this second. */
  readonly #tried = new Set<string>();
  #ticks = 0;
  #closed = false;

  constructor(parts: MeshParts) {
    this.#parts = parts;
  }

  /** Takes over a connection. `proved` is called once the other end has shown the cluster key. */
  adopt(greeted: Greeted, proved: () => void = () => undefined): void {
    const connection = new PeerConnection(greeted, this.#parts.member.keyring, this.#receive);
    this.#connections.set(connection, proved);
    void greeted.socket.closed.then(() => {
      this.#connections.delete(connection);
      const peer = this.#parts.peers.get(connection.instance ?? '');
      if (peer?.connection === connection) {
        peer.connection = [...this.#connections.keys()].find(({ instance }) => instance === connection.instance);
      }
    });
    this.#ping(connection);
    connection.start();
  }

  tick(): void {
    for (const connection of this.#connections.keys()) {
      connection.tick();
      if (connection.silentTicks > DEAD_TICKS) {
        connection.socket.close();
      }
    }
    if (++this.#ticks % TICKS_PER_SECOND === 0) {
      this.#tried.clear();
    }
    this.#dialMissing();
  }

  /** Pings every peer, and gives the primaries the status report. */
  announce(report: Uint8Array): void {
    for (const { connection, heartbeat } of this.#parts.peers.all) {
      if (connection) {
        this.#ping(connection);
      }
      if (heartbeat.primary) {
        connection?.send(MessageType.report, 0, report);
      }
    }
  }

  close(): void {
    this.#closed = true;
    for (const socket of [...[...this.#connections.keys()].map(({ socket }) => socket), ...this.#dialled.values()]) {
      socket.close();
    }
  }

  #dialMissing(): void {
    const { member, peers, addresses } = this.#parts;
    if (member.keyring.isEmpty) {
      return;
    }
    // With NATS, a peer that is running says so, and the address of one that has ended is left alone.
    const unconnected = peers.all.filter(({ connection, hasEnded }) => !connection && !hasEnded);
    const leads = member.link.problem === undefined ? [] : addresses.leads;
    for (const address of [...unconnected.flatMap((peer) => peer.address ?? []), ...leads]) {
      if (!this.#dialled.has(address) && !this.#tried.has(address)) {
        this.#tried.add(address);
        void this.#dial(address);
      }
    }
  }

  async #dial(address: string): Promise<void> {
    const socket = this.#parts.dial(address);
    this.#dialled.set(address, socket);
    const greeted = await greet(socket, false).catch(() => undefined);
    if (greeted && !this.#closed) {
      this.adopt(greeted);
    }
    const cause = await socket.closed;
    this.#dialled.delete(address);
    for (const peer of this.#parts.peers.all.filter((each) => each.address === address && !each.connection)) {
      peer.dialFailure = cause;
    }
  }

  #ping(connection: PeerConnection): void {
    const ping = { heartbeat: this.#parts.heartbeat(), sentAt: performance.now() };
    connection.send(MessageType.ping, 0, encode(PeerPingSchema, ping));
  }

  readonly #receive: OnMessage = (connection, type, number, body) => {
    if (type === MessageType.ping || type === MessageType.pong) {
      this.#receivePing(connection, type, body);
    } else if (connection.instance === undefined) {
      throw new Error('it did not begin with a ping');
    } else if (type === MessageType.report) {
      this.#parts.member.onReport?.(body);
    } else {
      this.#parts.onMessage(connection, type, number, body);
    }
  };

  #receivePing(connection: PeerConnection, type: number, body: Buffer): void {
    const { member, peers, addresses, onPong } = this.#parts;
    const { heartbeat, sentAt, addresses: leads } = decode(PeerPingSchema, body);
    const isFirst = connection.instance === undefined;
    connection.instance ??= heartbeat?.instance;
    if (!heartbeat || heartbeat.instance !== connection.instance || heartbeat.instance === member.link.instance) {
      throw new Error('it leads back to this node');
    }
    peers.recordHeartbeat(heartbeat, connection);
    this.#connections.get(connection)?.();
    if (type === MessageType.pong) {
      addresses.add(leads);
      onPong(heartbeat, sentAt);
      return;
    }
    // Nodes that restart during an outage of NATS have new ports, and find each other through a third.
    const others = isFirst ? peers.live.filter((peer) => peer.heartbeat.instance !== heartbeat.instance) : [];
    const pong = {
      heartbeat: this.#parts.heartbeat(),
      sentAt,
      addresses: others.flatMap(({ address }) => address ?? []),
    };
    connection.send(MessageType.pong, 0, encode(PeerPingSchema, pong));
  }
}
