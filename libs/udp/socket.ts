import { createRequire } from 'node:module';
import { isIPv6, SocketAddress } from 'node:net';

interface NativeSocket {
  port(): number;
  receive(target: Buffer): number;
  send(route: Buffer, datagram: Buffer): string | undefined;
  close(): void;
}

type NativeSocketClass = new (
  address: string,
  port: number,
  bufferBytes: number,
  onReadable: () => void,
) => NativeSocket;

const ROUTE_BYTES = 40;
const PORT_OFFSET = 16;
const MAX_DATAGRAM_BYTES = 4096;
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
/** After this many, timers and other sockets get their turn. */
export const DATAGRAMS_PER_TURN = 64;

export interface Datagram {
  readonly bytes: Buffer;
  readonly address: string;
  readonly port: number;
  /** Sends from the address that this datagram reached. Gives the error's name if the kernel refuses. */
  reply(bytes: Buffer): string | undefined;
}

function ipv4Text(route: Buffer): string {
  return `${route[0]}.${route[1]}.${route[2]}.${route[3]}`;
}

function ipv6Text(route: Buffer): string {
  const address = route.toString('hex', 0, 16).replace(/.{4}(?!$)/g, '$&:');
  return new SocketAddress({ address, family: 'ipv6' }).address;
}

export class UdpSocket {
  readonly #native: NativeSocket;
  readonly #scratch = Buffer.allocUnsafeSlow(ROUTE_BYTES + MAX_DATAGRAM_BYTES);
  readonly #addressText: (route: Buffer) => string;
  readonly #onDatagram: (datagram: Datagram) => void;

  /** Throws an error with a `code`, such as EADDRINUSE. Longer datagrams are cut to 4,096 bytes. */
  constructor(address: string, port: number, onDatagram: (datagram: Datagram) => void) {
    const { Socket }: { Socket: NativeSocketClass } = createRequire(import.meta.url)('#native/udp');
    this.#addressText = isIPv6(address) ? ipv6Text : ipv4Text;
    this.#onDatagram = onDatagram;
    this.#native = new Socket(address, port, RECEIVE_BUFFER_BYTES, () => this.#drain());
  }

  get port(): number {
    return this.#native.port();
  }

  close(): void {
    this.#native.close();
  }

  #drain(): void {
    for (let count = 0; count < DATAGRAMS_PER_TURN; count++) {
      const length = this.#native.receive(this.#scratch);
      if (length === 0) {
        return;
      }
      const received = Buffer.allocUnsafe(length);
      this.#scratch.copy(received, 0, 0, length);
      this.#onDatagram({
        bytes: received.subarray(ROUTE_BYTES),
        address: this.#addressText(received),
        port: received.readUInt16BE(PORT_OFFSET),
        reply: (bytes) => this.#native.send(received, bytes),
      });
    }
  }
}
