import { AUTHENTICATOR_OFFSET, HEADER_BYTES, MAX_PACKET_BYTES, MAX_VALUE_BYTES } from './numbers.ts';

export interface Attribute {
  readonly type: number;
  readonly value: Buffer;
}

/** The authenticator and every value are views of `bytes`, not copies. */
export interface Packet {
  readonly code: number;
  readonly identifier: number;
  readonly authenticator: Buffer;
  readonly attributes: readonly Attribute[];
  readonly bytes: Buffer;
}

export class MalformedPacket extends Error {}

/** RFC 2865 §3: bytes beyond the Length field are padding. */
function withoutPadding(datagram: Buffer): Buffer {
  if (datagram.length < HEADER_BYTES) {
    throw new MalformedPacket(`the packet has ${datagram.length} bytes, and a RADIUS header needs ${HEADER_BYTES}`);
  }
  const length = datagram.readUInt16BE(2);
  if (length < HEADER_BYTES || length > MAX_PACKET_BYTES) {
    throw new MalformedPacket(`the Length field is ${length}, outside ${HEADER_BYTES} to ${MAX_PACKET_BYTES}`);
  }
  if (length > datagram.length) {
    throw new MalformedPacket(`the Length field is ${length}, but only ${datagram.length} bytes arrived`);
  }
  return length === datagram.length ? datagram : datagram.subarray(0, length);
}

export function decodePacket(datagram: Buffer): Packet {
  const bytes = withoutPadding(datagram);
  const attributes: Attribute[] = [];
  for (let offset = HEADER_BYTES; offset < bytes.length; ) {
    const type = bytes[offset] as number;
    const length = bytes[offset + 1];
    if (length === undefined || offset + length > bytes.length) {
      throw new MalformedPacket(`attribute ${type} at byte ${offset} runs past the end of the packet`);
    }
    if (length < 2) {
      throw new MalformedPacket(`attribute ${type} at byte ${offset} has the impossible length ${length}`);
    }
    attributes.push({ type, value: bytes.subarray(offset + 2, offset + length) });
    offset += length;
  }
  return {
    code: bytes[0] as number,
    identifier: bytes[1] as number,
    authenticator: bytes.subarray(AUTHENTICATOR_OFFSET, HEADER_BYTES),
    attributes,
    bytes,
  };
}

export function firstValue(packet: Packet, type: number): Buffer | undefined {
  for (const attribute of packet.attributes) {
    if (attribute.type === type) {
      return attribute.value;
    }
  }
  return undefined;
}

export function allValues(packet: Packet, type: number): Buffer[] {
  const values: Buffer[] = [];
  for (const attribute of packet.attributes) {
    if (attribute.type === type) {
      values.push(attribute.value);
    }
  }
  return values;
}

export function textValue(packet: Packet, type: number): string | undefined {
  return firstValue(packet, type)?.toString('utf8');
}

export function integerValue(packet: Packet, type: number): number | undefined {
  const value = firstValue(packet, type);
  return value?.length === 4 ? value.readUInt32BE(0) : undefined;
}

/** A value that spans several attributes, as EAP-Message does (RFC 3579 §3.1). Empty for EAP-Start. */
export function joinedValue(packet: Packet, type: number): Buffer | undefined {
  const parts = allValues(packet, type);
  return parts.length > 1 ? Buffer.concat(parts) : parts[0];
}

export function splitValue(type: number, value: Buffer): Attribute[] {
  if (value.length <= MAX_VALUE_BYTES) {
    return [{ type, value }];
  }
  const attributes: Attribute[] = [];
  for (let offset = 0; offset < value.length; offset += MAX_VALUE_BYTES) {
    attributes.push({ type, value: value.subarray(offset, offset + MAX_VALUE_BYTES) });
  }
  return attributes;
}

export function textAttribute(type: number, text: string): Attribute {
  return { type, value: Buffer.from(text, 'utf8') };
}

export function integerAttribute(type: number, integer: number): Attribute {
  const value = Buffer.allocUnsafe(4);
  value.writeUInt32BE(integer);
  return { type, value };
}

/** The bytes that these attributes take in a packet. */
export function encodedLength(attributes: readonly Attribute[]): number {
  let length = 0;
  for (const attribute of attributes) {
    length += 2 + attribute.value.length;
  }
  return length;
}
