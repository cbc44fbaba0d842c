import { randomInt } from 'node:crypto';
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
const MAX_OPEN_PINGS = 64;
const MAX_ADDRESSES = 100;

interface Connected {
  /** When each unanswered ping was sent, by its number. */
  readonly pings: Map<number, number>;
  proved(): void;
}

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
  readonly #connections = new Map<PeerConnection, Connected>();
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
    this.#connections.set(connection, { pings: new Map(), proved });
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
    for (const open of [...this.#connections.keys(), ...this.#dialled.values()]) {
      open.close();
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
    const greeted = await greet(socket).catch(() => undefined);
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
    const { pings } = this.#connections.get(connection) as Connected;
    const number = randomInt(2 ** 47);
    pings.set(number, performance.now());
    connection.send(MessageType.ping, number, encode(PeerPingSchema, { heartbeat: this.#parts.heartbeat() }));
    if (pings.size > MAX_OPEN_PINGS) {
      connection.socket.close();
    }
  }

  readonly #receive: OnMessage = (connection, type, number, body) => {
    if (type === MessageType.ping) {
      this.#answerPing(connection, number, body);
    } else if (type === MessageType.pong) {
      this.#receivePong(connection, number, body);
    } else if (connection.instance === undefined) {
      throw new Error('it has not answered a ping');
    } else if (type === MessageType.report) {
      this.#parts.member.onReport?.(body);
    } else {
      this.#parts.onMessage(connection, type, number, body);
    }
  };

  #answerPing(connection: PeerConnection, number: number, body: Buffer): void {
    const { peers, heartbeat: ownHeartbeat } = this.#parts;
    const { heartbeat } = decode(PeerPingSchema, body);
    if (heartbeat && heartbeat.instance === connection.instance) {
      peers.recordHeartbeat(heartbeat, connection);
    }
    // Nodes that restart during an outage of NATS have new ports, and find each other through a third.
    const others = connection.instance === undefined ? peers.live : [];
    const addresses = others.flatMap((peer) => (peer.heartbeat.node === heartbeat?.node ? [] : (peer.address ?? [])));
    const pong = { heartbeat: ownHeartbeat(), addresses: addresses.slice(0, MAX_ADDRESSES) };
    connection.send(MessageType.pong, number, encode(PeerPingSchema, pong));
  }

  /** Earlier cluster keys still decrypt, so only the number of a ping shows that the other end has the current one. */
  #receivePong(connection: PeerConnection, number: number, body: Buffer): void {
    const { member, peers, addresses, onPong } = this.#parts;
    const { heartbeat, addresses: leads } = decode(PeerPingSchema, body);
    const { pings, proved } = this.#connections.get(connection) as Connected;
    const askedAt = pings.get(number);
    if (!pings.delete(number) || askedAt === undefined || !heartbeat) {
      throw new Error('it answers a ping that was not sent');
    }
    connection.instance ??= heartbeat.instance;
    if (heartbeat.instance !== connection.instance || heartbeat.instance === member.link.instance) {
      throw new Error('it leads back to this node');
    }
    proved();
    peers.recordHeartbeat(heartbeat, connection);
    addresses.add(leads);
    onPong(heartbeat, askedAt);
  }
}
