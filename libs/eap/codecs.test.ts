import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '#events';
import { TlsConnection, TlsContext } from '#openssl';
import { damaged, fuzzing } from '../../test/lab/fuzz.ts';
import { decodeLeap } from './methods/leap.ts';
import { decodePeerMessage } from './methods/mschapv2/messages.ts';
import { decodeAvps, encodeAvp } from './methods/ttls/avp.ts';
import { decodeEap, EAP_HEADER_BYTES, EMPTY, encodeEap } from './packet.ts';
import { readClientHello } from './tls/client-hello.ts';
import { decodeFrame, fragment, Reassembly } from './tls/frames.ts';
import { decodeTlvs, encodeTlv } from './tlv.ts';

const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));
const octet = fc.nat(255);
const check = (...property) => fc.assert(fc.property(...property), fuzzing(20, 300));

function clientHello(maxVersion) {
  const connection = new TlsConnection(
    new TlsContext({ role: 'client', minVersion: '1.2', maxVersion, securityLevel: 2 }),
  );
  const { output } = connection.feed(EMPTY);
  connection.close();
  return output;
}

test('an EAP packet survives a round trip, and padding after it is ignored', () => {
  const packets = fc.record({ code: fc.constantFrom(1, 2), identifier: octet, type: octet, data: bytes(600) });
  check(packets, bytes(4), (packet, padding) => {
    expect(decodeEap(Buffer.concat([encodeEap(packet), padding]))).toEqual({ ...packet });
    expect(decodeEap(encodeEap(packet).subarray(0, -1))).toBeUndefined();
  });
});

test('fragments fit the MTU, and only the last completes the message', () => {
  check(bytes(3000), fc.integer({ min: 60, max: 1400 }), fc.nat(1), (message, mtu, version) => {
    const frames = fragment(message, version, mtu);
    const reassembly = new Reassembly(3000);
    const results = frames.map((frame) => reassembly.add(decodeFrame(frame)));
    expect(Math.max(...frames.map(({ length }) => length + EAP_HEADER_BYTES))).toBeLessThanOrEqual(mtu);
    expect(results.findIndex(Boolean)).toBe(frames.length - 1);
    expect(results.at(-1).equals(message)).toBe(true);
  });
});

test('fragments that announce no length still meet the limit', () => {
  const reassembly = new Reassembly(150);
  const frame = decodeFrame(Buffer.alloc(101, 0x40));
  reassembly.add(frame);
  expect(() => reassembly.add(frame)).toThrow(expect.objectContaining({ reason: 'MESSAGE_TOO_LARGE' }));
});

test('TLVs and AVPs survive a round trip', () => {
  check(
    fc.array(fc.record({ type: fc.nat(0x3fff), mandatory: fc.boolean(), value: bytes(50) }), { maxLength: 8 }),
    (tlvs) => {
      const encoded = Buffer.concat(tlvs.map(({ type, mandatory, value }) => encodeTlv(type, mandatory, value)));
      expect(decodeTlvs(encoded)).toMatchObject(tlvs.map((tlv) => ({ ...tlv })));
    },
  );
  check(bytes(50), bytes(50), (userName, msChap2Response) => {
    const encoded = Buffer.concat([encodeAvp('userName', userName), encodeAvp('msChap2Response', msChap2Response)]);
    expect(decodeAvps(encoded)).toEqual({ userName, msChap2Response });
  });
});

test("OpenSSL's ClientHello is read", () => {
  expect(readClientHello(clientHello('1.3'))).toMatchObject({
    offersTls13: true,
    ticket: undefined,
    pskIdentity: undefined,
  });
  expect(readClientHello(clientHello('1.2'))).toMatchObject({
    offersTls13: false,
    cipherSuites: expect.arrayContaining([0xc02f]),
  });
});

test.each([
  ['EAP', decodeEap, encodeEap({ code: 2, identifier: 1, type: 1, data: Buffer.from('alice') })],
  ['a fragment', decodeFrame, fragment(Buffer.alloc(100), 0, 64)[0]],
  ['TLVs', decodeTlvs, encodeTlv(3, true, Buffer.of(0, 1))],
  ['AVPs', decodeAvps, encodeAvp('msChapChallenge', Buffer.alloc(16))],
  ['MSCHAPv2', decodePeerMessage, Buffer.concat([Buffer.of(2, 1, 0, 54, 49), Buffer.alloc(49)])],
  ['a password change', decodePeerMessage, Buffer.concat([Buffer.of(7, 1, 2, 74), Buffer.alloc(582)])],
  ['LEAP', (data) => decodeLeap(data, 8), Buffer.concat([Buffer.of(1, 0, 8), Buffer.alloc(8)])],
  ['a ClientHello', readClientHello, clientHello('1.3')],
])('%s, damaged or cut, is read or refused, and fails in no other way', (_name, decode, sample) => {
  expect(decode(sample)).toBeDefined();
  check(damaged(sample), (altered) => {
    try {
      decode(altered);
    } catch (error) {
      expect(error).toBeInstanceOf(Refusal);
    }
  });
});
