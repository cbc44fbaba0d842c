import { Refusal } from '#events';

export function violation(detail: string): Refusal {
  return new Refusal('PROTOCOL_VIOLATION', detail);
}

/** Reads a peer's message from front to back. Reading past its end throws a Refusal that names the message. */
export class Reader {
  readonly #bytes: Buffer;
  readonly #what: string;
  #offset = 0;

  constructor(bytes: Buffer, what: string) {
    this.#bytes = bytes;
    this.#what = what;
  }

  get remaining(): number {
    return this.#bytes.length - this.#offset;
  }

  /** A big-endian unsigned integer. */
  integer(size: 1 | 2 | 3 | 4): number {
    return this.#bytes.readUIntBE(this.#advance(size), size);
  }

  bytes(length: number): Buffer {
    return this.#bytes.subarray(this.#advance(length), this.#offset);
  }

  /** A length of `size` bytes, then that many bytes. */
  vector(size: 1 | 2 | 3): Buffer {
    return this.bytes(this.integer(size));
  }

  rest(): Buffer {
    return this.bytes(this.remaining);
  }

  #advance(length: number): number {
    if (length < 0 || length > this.remaining) {
      throw violation(`${this.#what} has a wrong length`);
    }
    this.#offset += length;
    return this.#offset - length;
  }
}
