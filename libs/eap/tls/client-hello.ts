// Reads just enough of a ClientHello (RFC 8446 section 4.1.2) to look a session up before OpenSSL needs it,
// and to explain a refusal.
import { Refusal } from '#events';
import { type TlsVersion, WIRE_VERSIONS } from '#openssl';
import { Reader } from '../reader.ts';

const HANDSHAKE_RECORD = 22;
const CLIENT_HELLO = 1;
const VERSIONS: readonly TlsVersion[] = ['1.0', '1.1', '1.2', '1.3'];
const Extension = { statusRequest: 5, sessionTicket: 35, preSharedKey: 41, supportedVersions: 43 } as const;

export interface ClientHello {
  readonly sessionId: Buffer;
  readonly cipherSuites: readonly number[];
  /** Lowest first. A client that lists none gives only its highest, and may accept lower ones. */
  readonly versions: readonly TlsVersion[];
  readonly offersTls13: boolean;
  readonly asksForStatus: boolean;
  /** Empty if the client only asks for a ticket, and undefined if it knows of none. */
  readonly ticket: Buffer | undefined;
  /** The first identity that the client proposes for TLS 1.3. */
  readonly pskIdentity: Buffer | undefined;
}

function handshakeBytes(records: Buffer): Buffer {
  const reader = new Reader(records, 'a TLS record');
  const parts: Buffer[] = [];
  while (reader.remaining > 0 && reader.integer(1) === HANDSHAKE_RECORD) {
    reader.integer(2);
    parts.push(reader.vector(2));
  }
  return Buffer.concat(parts);
}

function numbersIn(list: Buffer): number[] {
  return Array.from({ length: list.length >> 1 }, (_, index) => list.readUInt16BE(2 * index));
}

function readExtensions(bytes: Buffer): Map<number, Buffer> {
  const reader = new Reader(bytes, 'an extension');
  const extensions = new Map<number, Buffer>();
  while (reader.remaining > 0) {
    extensions.set(reader.integer(2), reader.vector(2));
  }
  return extensions;
}

function parse(records: Buffer): ClientHello | undefined {
  const message = new Reader(handshakeBytes(records), 'the handshake');
  if (message.integer(1) !== CLIENT_HELLO) {
    return undefined;
  }
  const hello = new Reader(message.vector(3), 'the ClientHello');
  const highest = Math.min(hello.integer(2), WIRE_VERSIONS['1.2']);
  hello.bytes(32); // random
  const sessionId = hello.vector(1);
  const cipherSuites = numbersIn(hello.vector(2));
  hello.vector(1); // compression methods
  const extensions = readExtensions(hello.remaining > 0 ? hello.vector(2) : hello.rest());
  const stated = extensions.get(Extension.supportedVersions);
  const numbers = stated ? numbersIn(stated.subarray(1)) : [highest];
  const versions = VERSIONS.filter((version) => numbers.includes(WIRE_VERSIONS[version]));
  const psk = extensions.get(Extension.preSharedKey);
  return {
    sessionId,
    cipherSuites,
    versions,
    offersTls13: versions.includes('1.3'),
    asksForStatus: extensions.has(Extension.statusRequest),
    ticket: extensions.get(Extension.sessionTicket),
    pskIdentity: psk && new Reader(psk.subarray(2), 'the PSK identities').vector(2),
  };
}

/** Undefined if it cannot be read. Then nothing is resumed, and OpenSSL judges the message. */
export function readClientHello(records: Buffer): ClientHello | undefined {
  try {
    return parse(records);
  } catch (error) {
    if (error instanceof Refusal) {
      return undefined;
    }
    throw error;
  }
}
