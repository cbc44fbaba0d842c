import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fuzzing } from '../../../test/lab/fuzz.ts';
import { AttributeError, Dictionary } from '../index.ts';
import { BUILT_IN } from './built-in.ts';
import { DATA_TYPES } from './data-types.ts';

const SEEDED = fuzzing(8044, 500);
const ACME = `VENDOR Acme 32473
BEGIN-VENDOR Acme
VALUE Acme-Level Gold 0x10 # a value may come first
ATTRIBUTE Acme-Level 1 byte
ATTRIBUTE Acme-Role 2 string
ATTRIBUTE Acme-Key 3 string encrypt=2
ATTRIBUTE Acme-Filter 4 abinary
ATTRIBUTE Acme-Group 5 tlv
ATTRIBUTE Acme-Member 5.1 integer
ATTRIBUTE Acme-Large 300 integer
ATTRIBUTE Acme-Old-Key 6 string encrypt=3
END-VENDOR Acme
ATTRIBUTE Acme-Motto 7 string Acme
`;
const dictionary = new Dictionary();
dictionary.load(ACME);

function encode(name, value) {
  return dictionary.compile(name, value)({ authenticator: Buffer.alloc(16) }, Buffer.from('secret'));
}

it('reads its own definitions with no problem', () => {
  expect(new Dictionary().load(BUILT_IN)).toEqual([]);
});

describe('encoding', () => {
  it.each([
    ['session-TIMEOUT', '3600', '00000e10'],
    ['Tunnel-Type', 'vlan', '0000000d'],
    ['Tunnel-Type:2', 'VLAN', '0200000d'],
    ['Tunnel-Private-Group-Id', '20', '3230'],
    ['Tunnel-Private-Group-Id:1', '20', '013230'],
    ['Tunnel-Private-Group-Id', '\tx', '000978'],
    ['Event-Timestamp', '1970-01-01T01:01:00+01:00', '0000003c'],
    ['Class', '0x00ff', '00ff'],
    ['Class', '0123', '30313233'],
    ['Acme-Level', 'Gold', '00007ed9010310'],
    ['Acme-Motto', 'a', '00007ed9070361'],
  ])('%s = %s', (name, value, hex) => {
    expect(encode(name, value).value.toString('hex')).toBe(hex);
  });

  it.each([
    ['Session-Timeout', '1h', /"1h" is not a value of Session-Timeout/],
    ['Session-Timeout', '-1', /not a value/],
    ['Session-Timeout', '4294967296', /not a value/],
    ['Session-Timeout:1', '1', /takes no tag/],
    ['Tunnel-Type:32', 'VLAN', /0 to 31/],
    ['Tunnel-Preference', '16777216', /up to 16777215/],
    ['Framed-IP-Address', '::1', /not a value/],
    ['Framed-IPv6-Prefix', '2001:db8::1/64', /not a value/],
    ['Event-Timestamp', '2027-02-30', /not a value/],
    ['Class', '0x123', /not a value/],
    ['Filter-Id', '', /cannot be empty/],
    ['Filter-Id', 'é'.repeat(127), /253 bytes at most, not 254/],
    ['Acme-Role', 'x'.repeat(248), /247 bytes at most/],
    ['Acme-Key', 'x'.repeat(240), /239 bytes at most/],
    ['ARAP-Features', '0x00', /exactly 14 bytes/],
    ['Acme-Filter', 'ip in drop', /abinary, is not supported/],
    ['Acme-Member', '1', /nested/],
    ['Acme-Large', '1', /300, does not fit/],
    ['Acme-Old-Key', 'x', /encrypt=3/],
    ['Nonesuch', '1', /not a known/],
  ])('refuses case %#, of %s', (name, value, cause) => {
    expect(() => encode(name, value)).toThrow(AttributeError);
    expect(() => encode(name, value)).toThrow(cause);
  });

  it('gives a legal attribute or a clear error for any text', () => {
    const names = fc.constantFrom(...dictionary.definitions().map(({ name }) => name));
    const texts = fc.oneof(fc.string({ maxLength: 300, size: 'max' }), fc.bigInt().map(String), fc.ipV4(), fc.ipV6());
    const property = fc.property(names, texts, (name, text) => {
      try {
        return encode(name, text).value.length <= 253;
      } catch (error) {
        return error instanceof AttributeError;
      }
    });
    fc.assert(property, fuzzing(SEEDED.seed, 3000));
  });

  it.each([...DATA_TYPES.keys()].filter((name) => !/prefix|string/.test(name)))('reads what it prints: %s', (name) => {
    const { parse, format } = DATA_TYPES.get(name);
    const sizes = [1, 2, 4, 6, 8, 16].filter((size) => format(Buffer.alloc(size)) !== undefined);
    const values = fc.constantFrom(...sizes).chain((size) => fc.uint8Array({ minLength: size, maxLength: size }));
    fc.assert(
      fc.property(values, (value) => parse(format(Buffer.from(value))).equals(value)),
      SEEDED,
    );
  });
});

describe('describing', () => {
  it('shows names, tags and named values, and no secret', () => {
    const attributes = [encode('Tunnel-Type:1', '13'), encode('Acme-Level', '16'), encode('Acme-Key', 'k')];
    expect(dictionary.describe([...attributes, { type: 250, value: Buffer.of(1) }])).toEqual([
      { name: 'Tunnel-Type:1', value: 'VLAN' },
      { name: 'Acme-Level', value: 'Gold' },
      { name: 'Acme-Key', value: '(hidden)' },
      { name: 'Attr-250', value: '0x01' },
    ]);
  });

  it('describes any bytes', () => {
    const property = fc.property(fc.nat(255), fc.uint8Array({ maxLength: 20 }), (type, bytes) => {
      const vendorSpecific = { type: 26, value: Buffer.from([0, 0, 1, 55, ...bytes]) };
      return dictionary.describe([{ type, value: Buffer.from(bytes) }, vendorSpecific]).length >= 2;
    });
    fc.assert(property, fuzzing(SEEDED.seed, 3000));
  });
});

describe('files', () => {
  it.each([
    ['ATTRIBUTE A 1', /expected ATTRIBUTE name number type/],
    ['ATTRIBUTE A one string', /"one" is not an attribute number/],
    ['ATTRIBUTE A 1 text', /"text" is not a data type/],
    ['ATTRIBUTE A 1 string hastag', /neither a flag nor a vendor/],
    ['ATTRIBUTE Class 99 string', /already defined with another number/],
    ['VENDOR Cisco 10', /already has the number 9/],
    ['VENDOR A 1 format=3,1', /not a vendor format/],
    ['BEGIN-VENDOR Nobody', /no VENDOR line/],
    ['END-VENDOR Cisco', /no matching BEGIN-VENDOR/],
    ['VALUE Prompt Loud yes', /"yes" is not a number/],
    ['$INCLUDE dictionary.other', /list each file/],
    ['ATRIBUTE A 1 string', /not a keyword/],
  ])('gives the line and cause for: %s', (line, cause) => {
    expect(new Dictionary().load(`# heading\r\n\r\n${line}\r\n`)).toEqual([
      { line: 3, message: expect.stringMatching(cause), severity: 'error' },
    ]);
  });

  it('never takes the attributes of an unknown vendor for standard ones', () => {
    const broken = new Dictionary();
    broken.load('BEGIN-VENDOR Nobody\nATTRIBUTE Nobody-Role 11 string');
    expect(() => broken.compile('Nobody-Role', 'x')).toThrow(/vendor has no number/);
  });
});
