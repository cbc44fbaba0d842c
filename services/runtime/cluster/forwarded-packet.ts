// A ForwardedPacket, coded once for each origin and not for each packet. Protobuf allows that, because a message may be
// cut between any two fields: here after the first, which is the packet.
import { type ForwardedPacket, ForwardedPacketSchema } from '#api';
import { BoundedMap } from '#cache';
import { decode, encode } from '#nats';
import type { Incoming, Route } from '../requests/incoming.ts';

const MAX_ORIGINS = 4000;
/** The format byte, and the tag of field 1. Its length follows in two bytes of seven bits, which fit any packet. */
const START = encode(ForwardedPacketSchema, { packet: Buffer.of(0) }).subarray(0, 2);
const MORE = 0x80;

const encodedOrigins = new BoundedMap<Buffer>(MAX_ORIGINS);
const decodedOrigins = new BoundedMap<ForwardedPacket>(MAX_ORIGINS);

export type Forwarded = Pick<Incoming, 'bytes' | 'address' | 'radsecDevice'> & { readonly route: Route };

export function encodeForwarded({ bytes, address, radsecDevice = '', route }: Forwarded): Buffer {
  const key = `${route.hops}${route.claimed} ${address} ${route.via.length} ${route.via}${radsecDevice}`;
  let origin = encodedOrigins.get(key);
  if (!origin) {
    origin = encode(ForwardedPacketSchema, { address, radsecDevice, ...route }).subarray(1);
    // A small Buffer would keep its whole slab alive.
    encodedOrigins.set(key, Buffer.from(new Uint8Array(origin).buffer));
  }
  const message = Buffer.allocUnsafe(START.length + 2 + bytes.length + origin.length);
  message.set(START);
  message[2] = (bytes.length % MORE) | MORE;
  message[3] = bytes.length >> 7;
  message.set(bytes, 4);
  message.set(origin, 4 + bytes.length);
  return message;
}

export function decodeForwarded(message: Buffer): Forwarded {
  const [low = 0, high = MORE] = [message[2], message[3]];
  const end = 4 + (low - MORE) + high * MORE;
  const isCut =
    message[0] === START[0] && message[1] === START[1] && low >= MORE && high < MORE && end <= message.length;
  const key = isCut ? message.toString('latin1', end) : undefined;
  const known = key === undefined ? undefined : decodedOrigins.get(key);
  const fields = known ?? decode(ForwardedPacketSchema, message);
  if (key !== undefined && !known) {
    decodedOrigins.set(key, { ...fields, packet: new Uint8Array() });
  }
  const { packet, address, radsecDevice, via, hops, claimed } = fields;
  // A copy, because a conversation keeps its first packet, which would keep a whole frame alive.
  const bytes = Buffer.from(isCut ? message.subarray(4, end) : packet);
  return { bytes, address, radsecDevice: radsecDevice || undefined, route: { via, hops, claimed } };
}
