import { createRequire } from 'node:module';
import { isIPv6, SocketAddress } from 'node:net';

interface NativeSocket {
  port(): number;
  receive(slab: Buffer, offset: number, most: number): number;
  send(slab: Buffer, routeOffset: number, datagram: Buffer): string | undefined;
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
const LENGTH_OFFSET = 18;
const MAX_RECORD_BYTES = ROUTE_BYTES + 4096;
/** Datagrams are views of a slab, which lives as long as any of them. */
const SLAB_BYTES = 2 * MAX_RECORD_BYTES;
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

type AddressText = (slab: Buffer, offset: number) => string;

/** Packets come in runs from one device, and a string that is used again is quicker to look up. */
function ipv4Texts(): AddressText {
  let lastAddress = 0;
  let lastText = '0.0.0.0';
  return (slab, offset) => {
    const address = slab.readInt32BE(offset);
    if (address !== lastAddress) {
      lastAddress = address;
      lastText = `${slab[offset]}.${slab[offset + 1]}.${slab[offset + 2]}.${slab[offset + 3]}`;
    }
    return lastText;
  };
}

function ipv6Text(slab: Buffer, offset: number): string {
  const address = slab.toString('hex', offset, offset + 16).replace(/.{4}(?!$)/g, '$&:');
  return new SocketAddress({ address, family: 'ipv6' }).address;
}

export class UdpSocket {
  readonly #native: NativeSocket;
  readonly #addressText: AddressText;
  readonly #onDatagram: (datagram: Datagram) => void;
  #slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
  #used = 0;

  /** Throws an error with a `code`, such as EADDRINUSE. Longer datagrams are cut to 4,096 bytes. */
  constructor(address: string, port: number, onDatagram: (datagram: Datagram) => void) {
    const { Socket }: { Socket: NativeSocketClass } = createRequire(import.meta.url)('#native/udp');
    this.#addressText = isIPv6(address) ? ipv6Text : ipv4Texts();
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
    let count = 0;
    do {
      if (SLAB_BYTES - this.#used < MAX_RECORD_BYTES) {
        this.#slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
        this.#used = 0;
      }
      const end = this.#native.receive(this.#slab, this.#used, DATAGRAMS_PER_TURN - count);
      for (; this.#used < end; count++) {
        this.#onDatagram(this.#next());
      }
      // With room left over, nothing more was waiting.
    } while (count < DATAGRAMS_PER_TURN && SLAB_BYTES - this.#used < MAX_RECORD_BYTES);
  }

  #next(): Datagram {
    const slab = this.#slab;
    const route = this.#used;
    this.#used += ROUTE_BYTES + slab.readUInt16BE(route + LENGTH_OFFSET);
    return {
      bytes: slab.subarray(route + ROUTE_BYTES, this.#used),
      address: this.#addressText(slab, route),
      port: slab.readUInt16BE(route + PORT_OFFSET),
      reply: (bytes) => this.#native.send(slab, route, bytes),
    };
  }
}
