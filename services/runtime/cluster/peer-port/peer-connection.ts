import { type Keyring, UnknownKeyError } from '#keystore';
import type { FrameSocket } from './frame-socket.ts';
import { directionOf, type Greeted } from './hello.ts';

const NUMBER_BYTES = 6;
const HEADER_BYTES = 1 + NUMBER_BYTES;
const MAX_FRAME_BYTES = 1024 * 1024;
/** Frames that wait for a key. The key comes with a revision, which this node may first have to get from a peer. */
const MAX_HELD_BYTES = 4 * 1024 * 1024;

/** The first byte of a message. A node ignores a type that it does not know. */
export const MessageType = { ping: 1, pong: 2, report: 3, reply: 4, claim: 5, packet: 6 } as const;

export type OnMessage = (connection: PeerConnection, type: number, number: number, body: Buffer) => void;

/**
 * Messages to and from one peer, encrypted under the cluster key. Each is bound to both nonces, to its direction and to
 * its place in the order, so none can be replayed, reflected or left out. Either end may ask, and the other replies.
 */
export class PeerConnection {
  /** Known once the other end has answered a ping. */
  instance: string | undefined;
  /** Ticks since the last authentic message. */
  silentTicks = 0;
  readonly socket: FrameSocket;
  readonly #keyring: Keyring;
  readonly #onMessage: OnMessage;
  readonly #outbound: string;
  readonly #inbound: string;
  #sent = 0;
  #received = 0;
  #held: Buffer[] = [];
  #heldBytes = 0;

  constructor({ socket, isCaller, ownNonce, theirs }: Greeted, keyring: Keyring, onMessage: OnMessage) {
    this.socket = socket;
    this.#keyring = keyring;
    this.#onMessage = onMessage;
    this.#outbound = directionOf(ownNonce, theirs.nonce, isCaller);
    this.#inbound = directionOf(theirs.nonce, ownNonce, !isCaller);
  }

  /** True while the peer uses a cluster key that this node does not have. */
  get lacksKey(): boolean {
    return this.#held.length > 0;
  }

  start(): void {
    this.socket.stream((frame) => this.#receive(frame));
  }

  send(type: number, number: number, body: Uint8Array): void {
    const plain = Buffer.allocUnsafe(HEADER_BYTES + body.length);
    plain[0] = type;
    plain.writeUIntBE(number, 1, NUMBER_BYTES);
    plain.set(body, HEADER_BYTES);
    this.socket.send(this.#keyring.seal(plain, this.#outbound + this.#sent++));
  }

  tick(): void {
    this.silentTicks++;
    const held = this.#held;
    if (held.length > 0) {
      this.#held = [];
      this.#heldBytes = 0;
      try {
        for (const frame of held) {
          this.#receive(frame);
        }
      } catch {
        this.socket.close();
      }
    }
  }

  #receive(frame: Buffer): void {
    const plain = this.lacksKey ? undefined : this.#decrypt(frame);
    if (plain) {
      this.#received++;
      this.silentTicks = 0;
      this.socket.limitBytes = MAX_FRAME_BYTES;
      this.#onMessage(this, plain[0] as number, plain.readUIntBE(1, NUMBER_BYTES), plain.subarray(HEADER_BYTES));
      return;
    }
    this.#held.push(frame);
    this.#heldBytes += frame.length;
    if (this.#heldBytes > (this.#received > 0 ? MAX_HELD_BYTES : this.socket.limitBytes)) {
      throw new Error('it uses a cluster key that this node does not have');
    }
  }

  #decrypt(frame: Buffer): Buffer | undefined {
    try {
      return this.#keyring.open(frame, this.#inbound + this.#received);
    } catch (error) {
      if (error instanceof UnknownKeyError && frame.length > HEADER_BYTES) {
        return undefined;
      }
      throw error;
    }
  }
}
