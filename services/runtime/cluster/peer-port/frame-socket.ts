import type { Socket } from 'node:net';

const LENGTH_BYTES = 4;
/** Until the other end has proved who it is. */
const FIRST_LIMIT_BYTES = 4096;
const MAX_UNSENT_BYTES = 32 * 1024 * 1024;
const NOTHING: Buffer = Buffer.of();

/** A TCP connection that carries frames, each after its length. Any fault closes it. */
export class FrameSocket {
  /** The longest frame that the other end may send. */
  limitBytes = FIRST_LIMIT_BYTES;
  /** While it is undefined, frames wait for `next`, and no more is read. If it throws, the connection closes. */
  #onFrame: ((frame: Buffer) => void) | undefined;
  /** Resolves with the cause, such as ECONNREFUSED. */
  readonly closed: Promise<string>;
  readonly #socket: Socket;
  #unread = NOTHING;
  #wake: (() => void) | undefined;

  constructor(socket: Socket) {
    let cause = 'the connection closed';
    this.#socket = socket.setNoDelay();
    this.closed = new Promise((resolve) => socket.on('close', () => resolve(cause)));
    socket.on('error', (error: NodeJS.ErrnoException) => {
      cause = error.code ?? error.message;
    });
    socket.on('close', () => this.#wake?.());
    socket.on('data', (bytes) => {
      this.#unread = this.#unread.length === 0 ? bytes : Buffer.concat([this.#unread, bytes]);
      this.#deliver();
    });
  }

  get isOpen(): boolean {
    return !this.#socket.destroyed;
  }

  get remoteAddress(): string | undefined {
    return this.#socket.remoteAddress?.replace(/^::ffff:(?=.*\.)/, '');
  }

  /** Passes every frame from now on to `onFrame`, beginning with those that have arrived. */
  stream(onFrame: (frame: Buffer) => void): void {
    this.#onFrame = onFrame;
    this.#socket.resume();
    this.#deliver();
  }

  /** The next frame. Undefined once the connection has closed, which it does if nothing comes for `waitMs`. */
  async next(waitMs: number): Promise<Buffer | undefined> {
    for (;;) {
      const frame = this.#take();
      if (frame || !this.isOpen) {
        return frame;
      }
      await this.#nextEvent(waitMs, () => this.#socket.resume());
    }
  }

  send(frame: Uint8Array): void {
    const bytes = Buffer.allocUnsafe(LENGTH_BYTES + frame.length);
    bytes.set(frame, bytes.writeUInt32BE(frame.length));
    if (this.#socket.writableLength > MAX_UNSENT_BYTES) {
      this.#socket.destroy(new Error('it has stopped reading'));
    } else if (this.#socket.writable) {
      this.#socket.write(bytes);
    }
  }

  /** Resolves once the kernel has taken all that was sent, or the connection has closed, as it does after `waitMs`. */
  async drained(waitMs: number): Promise<void> {
    while (this.isOpen && this.#socket.writableLength > 0) {
      await this.#nextEvent(waitMs, (wake) => this.#socket.write(NOTHING, wake));
    }
  }

  close(): void {
    this.#socket.destroy();
  }

  async #nextEvent(waitMs: number, ask: (wake: () => void) => unknown): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((wake) => {
      this.#wake = wake;
      timer = setTimeout(() => this.#socket.destroy(new Error('it did not answer in time')), waitMs);
      ask(() => wake());
    });
    clearTimeout(timer);
  }

  #deliver(): void {
    if (!this.#onFrame) {
      this.#socket.pause();
      this.#wake?.();
      return;
    }
    try {
      for (let frame = this.#take(); frame && this.isOpen; frame = this.#take()) {
        this.#onFrame(frame);
      }
    } catch (error) {
      this.#socket.destroy(error as Error);
    }
  }

  #take(): Buffer | undefined {
    const unread = this.#unread;
    const length = unread.length < LENGTH_BYTES ? 0 : unread.readUInt32BE();
    const end = LENGTH_BYTES + length;
    if (length > this.limitBytes) {
      this.#socket.destroy(new Error('it is not an eapwarden peer port'));
    }
    if (length > this.limitBytes || unread.length < end) {
      return undefined;
    }
    this.#unread = unread.length === end ? NOTHING : unread.subarray(end);
    return unread.subarray(LENGTH_BYTES, end);
  }
}
