import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fuzzing } from '../../test/lab/fuzz.ts';
import { hideSalted, revealSalted } from './hiding.ts';
import {
  AttributeType,
  allValues,
  Code,
  checkMessageAuthenticator,
  checkReply,
  checkRequestAuthenticator,
  decodePacket,
  encodeReply,
  encodeRequest,
  formatIpAddress,
  hidePassword,
  integerValue,
  joinedValue,
  leapSessionKeyAttribute,
  MalformedPacket,
  mppeKeyAttributes,
  PacketTooLarge,
  parseIpAddress,
  revealLeapSessionKey,
  revealMppeKeys,
  revealPassword,
  splitValue,
  textAttribute,
  textValue,
} from './index.ts';

const SEEDED = fuzzing(2865, 300);
const secret = Buffer.from('a secret for tests');
const bytes = (minLength, maxLength) => fc.uint8Array({ minLength, maxLength, size: 'max' }).map(Buffer.from);
const someAttributes = fc.array(
  fc.record(
    { type: fc.nat(255).filter((type) => type !== AttributeType.messageAuthenticator), value: bytes(0, 253) },
    { noNullPrototype: true },
  ),
  { maxLength: 7 },
);

function request(attributes = [], parts = {}) {
  return decodePacket(encodeRequest({ code: Code.accessRequest, identifier: 7, attributes, ...parts }, secret));
}

function withBody(hex, length = 20 + hex.length / 2) {
  const packet = Buffer.concat([Buffer.alloc(20, 1), Buffer.from(hex, 'hex')]);
  packet.writeUInt16BE(length, 2);
  return packet;
}

describe('decoding', () => {
  it.each([
    ['a short header', Buffer.alloc(19), /19 bytes/],
    ['a length below the header', withBody('', 19), /outside 20 to 4096/],
    ['a length above the limit', withBody('', 4097), /outside 20 to 4096/],
    ['a truncated packet', withBody('', 21), /only 20 bytes arrived/],
    ['an attribute of length 0', withBody('0100'), /impossible length 0/],
    ['an attribute of length 1', withBody('0101'), /impossible length 1/],
    ['half an attribute header', withBody('01'), /past the end/],
    ['an attribute that reaches into padding', withBody('01046162', 23), /past the end/],
  ])('names the cause for %s', (_, datagram, cause) => {
    expect(() => decodePacket(datagram)).toThrow(MalformedPacket);
    expect(() => decodePacket(datagram)).toThrow(cause);
  });

  it('ignores padding, also when it checks the signature', () => {
    const padded = decodePacket(Buffer.concat([request([textAttribute(1, 'zoë')]).bytes, Buffer.alloc(9, 1)]));
    expect(textValue(padded, 1)).toBe('zoë');
    expect(checkMessageAuthenticator(padded, secret)).toBe('valid');
  });

  it('gives an integer only for four bytes', () => {
    const packet = decodePacket(withBody('0c0600000578' + '06050000aa'));
    expect([12, 6, 5].map((type) => integerValue(packet, type))).toEqual([1400, undefined, undefined]);
  });

  it('tells EAP-Start from no EAP', () => {
    expect(joinedValue(decodePacket(withBody('4f02')), AttributeType.eapMessage)).toHaveLength(0);
    expect(joinedValue(request(), AttributeType.eapMessage)).toBeUndefined();
  });

  it('gives back the attributes that were encoded', () => {
    const roundTrip = fc.property(someAttributes, (attributes) => {
      expect(request(attributes).attributes.slice(1)).toEqual(attributes);
    });
    fc.assert(roundTrip, SEEDED);
  });

  it('joins what was split', () => {
    const roundTrip = fc.property(bytes(0, 3900), (value) =>
      joinedValue(request(splitValue(79, value)), 79).equals(value),
    );
    fc.assert(roundTrip, SEEDED);
  });

  it('never takes a damaged packet for a signed one', () => {
    const damage = fc.property(someAttributes, fc.nat(), fc.integer({ min: 1, max: 255 }), (attributes, at, flip) => {
      const datagram = request(attributes).bytes;
      datagram[at % datagram.length] ^= flip;
      try {
        return checkMessageAuthenticator(decodePacket(datagram), secret) !== 'valid';
      } catch (error) {
        return error instanceof MalformedPacket;
      }
    });
    fc.assert(damage, fuzzing(SEEDED.seed, 2000));
  });
});

describe('Message-Authenticator', () => {
  const signature = (length) => ({ type: AttributeType.messageAuthenticator, value: Buffer.alloc(length) });

  it('fails for another secret, and leaves the packet as it was', () => {
    const packet = request();
    expect(checkMessageAuthenticator(packet, Buffer.from('another'))).toBe('invalid');
    expect(checkMessageAuthenticator(packet, secret)).toBe('valid');
  });

  it('is absent, repeated or of the wrong size', () => {
    expect(checkMessageAuthenticator(request([], { signed: false }), secret)).toBe('absent');
    expect(checkMessageAuthenticator(request([signature(16)]), secret)).toBe('invalid');
    expect(checkMessageAuthenticator(request([signature(15)], { signed: false }), secret)).toBe('invalid');
  });

  it.each([Code.accountingRequest, Code.disconnectRequest])('agrees with the authenticator of code %i', (code) => {
    const packet = request([textAttribute(1, 'alice')], { code, signed: true });
    expect(checkMessageAuthenticator(packet, secret)).toBe('valid');
    expect(checkRequestAuthenticator(packet, secret)).toBe(true);
    expect(checkRequestAuthenticator(packet, Buffer.from('another'))).toBe(false);
  });
});

describe('replies', () => {
  it('are signed first, echo Proxy-State in order, and fit only their request', () => {
    const states = fc.array(bytes(1, 40), { maxLength: 4 });
    const property = fc.property(states, (values) => {
      const asked = request(values.map((value) => ({ type: AttributeType.proxyState, value })));
      const reply = decodePacket(encodeReply(asked, Code.accessAccept, [textAttribute(18, 'hello')], secret));
      expect(reply.attributes[0].type).toBe(AttributeType.messageAuthenticator);
      expect(allValues(reply, AttributeType.proxyState)).toEqual(values);
      expect(checkReply(reply, asked, secret)).toBe('valid');
      expect(checkReply(reply, request(), secret)).toBe('invalid');
    });
    fc.assert(property, SEEDED);
  });

  it('may fill 4,096 bytes and no more', () => {
    const reply = (length) =>
      encodeReply(request(), Code.accessChallenge, splitValue(79, Buffer.alloc(length)), secret);
    expect(reply(4026)).toHaveLength(4096);
    expect(() => reply(4027)).toThrow(PacketTooLarge);
    expect(() => request([{ type: 1, value: Buffer.alloc(254) }])).toThrow(PacketTooLarge);
  });
});

describe('hidden values', () => {
  const authenticator = Buffer.alloc(16, 0xa5);
  const withPassword = (value) => request([{ type: AttributeType.userPassword, value }], { authenticator });

  it('reveals any password', () => {
    const passwords = bytes(0, 128).filter((password) => password.at(-1) !== 0);
    const roundTrip = fc.property(passwords, (password) =>
      revealPassword(withPassword(hidePassword(password, authenticator, secret)), secret).equals(password),
    );
    fc.assert(roundTrip, SEEDED);
  });

  it.each([0, 15, 17, 144])('refuses a User-Password of %i bytes', (length) => {
    expect(revealPassword(withPassword(Buffer.alloc(length)), secret)).toBeUndefined();
  });

  it('reveals any salted value', () => {
    const roundTrip = fc.property(bytes(0, 239), (plain) =>
      revealSalted(hideSalted(plain, authenticator, secret), authenticator, secret).equals(plain),
    );
    fc.assert(roundTrip, SEEDED);
  });

  it('carries session keys, each under a salt of its own', () => {
    const [receiveKey, sendKey, leapKey] = [Buffer.alloc(32, 1), Buffer.alloc(32, 2), Buffer.alloc(16, 3)];
    const asked = request();
    const mppe = mppeKeyAttributes(receiveKey, sendKey, asked, secret);
    const leap = leapSessionKeyAttribute(leapKey, asked, secret);
    const reply = decodePacket(encodeReply(asked, Code.accessAccept, [...mppe, leap], secret));
    expect(revealMppeKeys(reply, asked, secret)).toEqual({ receiveKey, sendKey });
    expect(revealLeapSessionKey(reply, asked, secret)).toEqual(leapKey);
    expect(leap.value).toHaveLength(6 + 51);
    const salts = mppe.map(({ value }) => value.readUInt16BE(6));
    expect(new Set(salts.filter((salt) => salt >= 0x8000)).size).toBe(2);
  });
});

it('reads every spelling of an IP address as Node does', () => {
  const property = fc.property(fc.oneof(fc.ipV4(), fc.ipV6()), (text) => {
    const host = (address) => new URL(`http://${address.includes(':') ? `[${address}]` : address}`).host;
    expect(host(formatIpAddress(parseIpAddress(text)))).toBe(host(text));
  });
  fc.assert(property, SEEDED);
});
