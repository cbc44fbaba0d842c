// The start of every connection to a peer port: each end sends a nonce, to which all that follows is bound.
import { randomBytes } from 'node:crypto';
import { connect, isIP } from 'node:net';
import { type PeerHello, PeerHelloSchema } from '#api';
import { decode, encode, hex } from '#nats';
import { FrameSocket } from './frame-socket.ts';
import { splitAddress } from './peer-address.ts';

const NONCE_BYTES = 16;
export const HELLO_MS = 3000;

export interface Greeted {
  readonly socket: FrameSocket;
  /** Whether this node made the connection. */
  readonly isCaller: boolean;
  readonly ownNonce: Uint8Array;
  readonly theirs: PeerHello;
}

/** Undefined, and closed, unless the other end sends a hello. */
export async function readHello(socket: FrameSocket): Promise<PeerHello | undefined> {
  try {
    const hello = decode(PeerHelloSchema, (await socket.next(HELLO_MS)) ?? Buffer.of());
    if (hello.nonce.length === NONCE_BYTES) {
      return hello;
    }
  } catch {
    // Anything may connect to a port.
  }
  socket.close();
  return undefined;
}

export type Purpose = Partial<Pick<PeerHello, 'wantsRevisions' | 'offersRevisions'>>;

/** Returns the nonce. */
export function sendHello(socket: FrameSocket, purpose: Purpose = {}): Uint8Array {
  const nonce = randomBytes(NONCE_BYTES);
  socket.send(encode(PeerHelloSchema, { nonce, ...purpose }));
  return nonce;
}

/** `address` is a valid HOST:PORT. */
export function dialPeer(address: string, sourceAddress?: string): FrameSocket {
  const { host = '', port = 0 } = splitAddress(address) ?? {};
  const localAddress = isIP(host) === isIP(sourceAddress ?? '') ? sourceAddress : undefined;
  return new FrameSocket(connect({ host, port, localAddress }));
}

/** Rejects with the cause, such as ECONNREFUSED. */
export async function greet(socket: FrameSocket, purpose: Purpose = {}): Promise<Greeted> {
  const ownNonce = sendHello(socket, purpose);
  const theirs = await readHello(socket);
  if (!theirs) {
    throw new Error(await socket.closed);
  }
  return { socket, isCaller: true, ownNonce, theirs };
}

/** Names one direction of one connection. */
export function directionOf(from: Uint8Array, to: Uint8Array, fromCaller: boolean): string {
  return `peer ${fromCaller ? 'call' : 'answer'} ${hex(from)} ${hex(to)} `;
}
