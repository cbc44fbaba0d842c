import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ForwardedPacketSchema } from '#api';
import { decode, encode } from '#nats';
import { fuzzing } from '../../../test/lab/fuzz.ts';
import { decodeForwarded, encodeForwarded } from './forwarded-packet.ts';

// Few origins, so that most come from the caches.
const forwarded = fc.record({
  bytes: fc
    .constantFrom(20, 127, 128, 129, 255, 256, 4096)
    .chain((length) => fc.nat(255).map((fill) => Buffer.alloc(length, fill))),
  address: fc.constantFrom('192.0.2.1', '192.0.2.11', '::1'),
  radsecDevice: fc.constantFrom(undefined, '1', 'Büro 2'),
  route: fc.record({ via: fc.constantFrom('n', 'n1', 'n 1'), hops: fc.nat(3), claimed: fc.boolean() }),
});

test('each side reads what the protobuf library, as the first release uses it, writes or reads', () => {
  const property = fc.property(forwarded, (given) => {
    const { bytes, address, radsecDevice = '', route } = given;
    const fields = { packet: bytes, address, radsecDevice, ...route };
    const read = decode(ForwardedPacketSchema, encodeForwarded(given));
    expect({ ...read, packet: Buffer.from(read.packet) }).toMatchObject(fields);
    expect(decodeForwarded(encode(ForwardedPacketSchema, fields))).toEqual(given);
    expect(decodeForwarded(encodeForwarded(given))).toEqual(given);
  });
  fc.assert(property, fuzzing(2865, 100));
});
