import { type Keyring, UnknownKeyError } from '#keystore';
import type { FrameSocket } from './frame-socket.ts';
import { directionOf, type Greeted } from './hello.ts';

const NUMBER_BYTES = 6;
const LENGTH_START = 1 + NUMBER_BYTES;
const HEADER_BYTES = LENGTH_START + 4;
const BATCH_BYTES = 64 * 1024;
const MAX_FRAME_BYTES = 1024 * 1024;
/** Frames that wait for a key. The key comes with a revision, which this node may first have to get from a peer. */
const MAX_HELD_BYTES = 4 * 1024 * 1024;

/** The first byte of a message. A node ignores a type that it does not know. */
export const MessageType = { ping: 1, pong: 2, report: 3, reply: 4, claim: 5, packet: 6 } as const;

interface Message {
  readonly type: number;
  readonly number: number;
  readonly body: Uint8Array;
}

export type OnMessage = (connection: PeerConnection, type: number, number: number, body: Buffer) => void;

/**
 * Messages to and from one peer, encrypted under the cluster key. Each frame is bound to both nonces, to its direction
 * and to its place in the order, so none can be replayed, reflected or left out. Either end may ask, and the other replies.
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
  #batch: Message[] = [];
  #batchBytes = 0;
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

  /**
   * The messages of one turn of the event loop share a frame, because the system call and the cipher's setup cost more
   * than all else. The first goes alone, since an unproved connection takes only small frames.
   */
  send(type: number, number: number, body: Uint8Array): void {
    this.#batch.push({ type, number, body });
    this.#batchBytes += HEADER_BYTES + body.length;
    if (this.#batchBytes >= BATCH_BYTES || this.#sent === 0) {
      this.#flush();
    } else if (this.#batch.length === 1) {
      setImmediate(this.#flush);
    }
  }

  close(): void {
    this.#flush();
    this.socket.close();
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

  readonly #flush = (): void => {
    if (this.#batch.length === 0) {
      return;
    }
    const plain = Buffer.allocUnsafe(this.#batchBytes);
    let offset = 0;
    for (const { type, number, body } of this.#batch) {
      plain[offset] = type;
      plain.writeUIntBE(number, offset + 1, NUMBER_BYTES);
      plain.set(body, plain.writeUInt32BE(body.length, offset + LENGTH_START));
      offset += HEADER_BYTES + body.length;
    }
    this.#batch = [];
    this.#batchBytes = 0;
    this.socket.send(this.#keyring.seal(plain, this.#outbound + this.#sent++));
  };

  #dispatch(plain: Buffer): void {
    for (let offset = 0, end = 0; offset < plain.length && this.socket.isOpen; offset = end) {
      end = offset + HEADER_BYTES + plain.readUInt32BE(offset + LENGTH_START);
      const number = plain.readUIntBE(offset + 1, NUMBER_BYTES);
      this.#onMessage(this, plain[offset] as number, number, plain.subarray(offset + HEADER_BYTES, end));
    }
  }

  #receive(frame: Buffer): void {
    const plain = this.lacksKey ? undefined : this.#decrypt(frame);
    if (plain) {
      this.#received++;
      this.silentTicks = 0;
      this.socket.limitBytes = MAX_FRAME_BYTES;
      this.#dispatch(plain);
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
