import { native } from './binding.ts';
import type { PacControls } from './pac.ts';
import { type TlsContext, WIRE_VERSIONS } from './tls-context.ts';
import type { ChainCheck, TlsFailure, TlsVersion } from './types.ts';

export const TICKET_NAME_BYTES = 16;
/** The name that starts each ticket, then an HMAC key and an AES key. */
export const TICKET_KEY_BYTES = 80;

export interface TlsProgress {
  readonly established: boolean;
  /** Records for the peer. After a failure, our alert. */
  readonly output?: Buffer;
  readonly plaintext?: Buffer;
  readonly failure?: TlsFailure;
}

export interface SavedSession {
  readonly id: Buffer;
  readonly der: Buffer;
}

export interface Negotiated {
  readonly version: TlsVersion;
  readonly cipher: string;
  readonly resumed: boolean;
  /** The client's random, then the server's. */
  readonly randoms: Buffer;
}

interface NativeConnection extends PacControls {
  feed(input: Buffer): number;
  feedOnThread(input: Buffer): Promise<number>;
  write(plaintext: Buffer): number;
  takeOutput(target: Buffer): void;
  takePlaintext(target: Buffer): void;
  failure(): TlsFailure;
  offerSession(der: Buffer): boolean;
  enableTickets(keyToSeal: Buffer | undefined, keyToOpen: Buffer | undefined): void;
  session(): SavedSession | undefined;
  negotiated(target: Buffer): string;
  peer(): ChainCheck | undefined;
  exportKey(out: Buffer, label: string, context: Buffer | undefined): void;
  close(): void;
}

const binding = native<{
  TlsConnection: new (context: object) => NativeConnection;
  startHandshakeThreads(count: number): void;
}>();

const RANDOMS_BYTES = 64;
const Status = { handshaking: 0, established: 1, failed: 2 } as const;
const VERSION_NAMES = new Map(Object.entries(WIRE_VERSIONS).map(([name, wire]) => [wire, name as TlsVersion]));

/** Lets `feedOnThread` be used. Only the first call counts. */
export const startHandshakeThreads = binding.startHandshakeThreads;

/** TLS over memory. Always `close` it: the garbage collector does not see what OpenSSL holds. */
export class TlsConnection {
  static #stepsOnThreads = 0;
  readonly #native: NativeConnection;

  /** Running or waiting. */
  static get stepsOnThreads(): number {
    return TlsConnection.#stepsOnThreads;
  }

  constructor(context: TlsContext) {
    this.#native = new binding.TlsConnection(context.handle);
  }

  get pac(): PacControls {
    return this.#native;
  }

  /** Advances the handshake, and decrypts what follows it. A client starts with empty input. */
  feed(input: Buffer): TlsProgress {
    return this.#progress(this.#native.feed(input));
  }

  /** Until it resolves, only `close` may be called. */
  async feedOnThread(input: Buffer): Promise<TlsProgress> {
    const step = this.#native.feedOnThread(input);
    TlsConnection.#stepsOnThreads++;
    const packed = await step;
    TlsConnection.#stepsOnThreads--;
    return this.#progress(packed);
  }

  /** Gives the records that carry the plaintext. */
  write(plaintext: Buffer): Buffer {
    return this.#takeOutput(this.#native.write(plaintext));
  }

  /** A client proposes this session; a server resumes it if the client names it. False if it cannot be read. */
  offerSession(der: Buffer): boolean {
    return this.#native.offerSession(der);
  }

  /** Turns RFC 5077 tickets on. A client passes no key. TLS 1.3 needs none of this: its tickets name a session. */
  enableTickets(keyToSeal?: Buffer, keyToOpen?: Buffer): void {
    this.#native.enableTickets(keyToSeal, keyToOpen);
  }

  session(): SavedSession | undefined {
    return this.#native.session();
  }

  negotiated(): Negotiated {
    const facts = Buffer.allocUnsafe(RANDOMS_BYTES + 3);
    const cipher = this.#native.negotiated(facts);
    const version = facts.readUInt16BE(RANDOMS_BYTES);
    const name = VERSION_NAMES.get(version);
    if (name === undefined) {
      throw new Error(`TLS version ${version} is unknown`);
    }
    return {
      version: name,
      cipher,
      resumed: facts[RANDOMS_BYTES + 2] === 1,
      randoms: facts.subarray(0, RANDOMS_BYTES),
    };
  }

  /** The check of the certificate that the peer showed in this handshake. A resumed one shows none. */
  peer(): ChainCheck | undefined {
    return this.#native.peer();
  }

  /** RFC 5705, and RFC 8446 section 7.5. */
  exportKey(label: string, length: number, context?: Buffer): Buffer {
    const out = Buffer.allocUnsafe(length);
    this.#native.exportKey(out, label, context);
    return out;
  }

  close(): void {
    this.#native.close();
  }

  /** From the lowest bit: two of status, 24 of the output's length, then the plaintext's length. */
  #progress(packed: number): TlsProgress {
    const status = packed % 4;
    const outputBytes = Math.floor(packed / 4) % 2 ** 24;
    const plaintextBytes = Math.floor(packed / 2 ** 26);
    return {
      established: status === Status.established,
      output: outputBytes > 0 ? this.#takeOutput(outputBytes) : undefined,
      plaintext: plaintextBytes > 0 ? this.#takePlaintext(plaintextBytes) : undefined,
      failure: status === Status.failed ? this.#native.failure() : undefined,
    };
  }

  #takeOutput(length: number): Buffer {
    const output = Buffer.allocUnsafe(length);
    this.#native.takeOutput(output);
    return output;
  }

  #takePlaintext(length: number): Buffer {
    const plaintext = Buffer.allocUnsafe(length);
    this.#native.takePlaintext(plaintext);
    return plaintext;
  }
}
