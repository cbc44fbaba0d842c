import { expect, test } from 'vitest';
import { requireSameUser } from './repeated-name.ts';

const bytes = (name) => (name.startsWith('0x') ? Buffer.from(name.slice(2), 'hex') : Buffer.from(name));

test.each([
  ['alice', 'CORP\\Alice', 'a domain'],
  ['alice@corp.example', 'alice\0', 'a NUL'],
  ['zoë', '0x7a6feb', 'Windows-1252'],
  ['zoë', '0x7a6f89', 'code page 850'],
  ['Zoë@corp.example', '0x434f52505c5a4f89', 'code page 850 after a domain'],
  ['zoë', 'zoe\u0308', 'a combining mark'],
  ['zoe\u0308', '0x7a6feb', 'a combining mark in the identity'],
  ['łukasz.żak', '0xb3756b61737a2ebf616b', 'Windows-1250'],
  ['łukasz.żak', 'lukasz.zak', 'similar letters'],
  ['İpek', '0xdd70656b', 'Windows-1254'],
  ['иван', '0xe8e2e0ed', 'Windows-1251'],
  ['иван', '????', 'a code page without the letters'],
  ['li.伟', '0x6c692eceb0', 'GBK that happens to be valid UTF-8'],
  ['a表b', '0x61955c62', 'Shift JIS with a byte like a backslash'],
  ['aァb', '0x61834062', 'Shift JIS with a byte like an @'],
])('%s may be repeated as %j: %s', (identity, name) => {
  expect(() => requireSameUser(identity, bytes(name), 'MSCHAPv2')).not.toThrow();
});

test.each([
  ['alice', 'bob'],
  ['alice', 'alic?'],
  ['alice', ''],
  ['zoe', '0x7a6feb'],
  ['alice@exämple.test', 'bob@exämple.test'],
  ['zoë', 'bob'],
  ['zoë', 'zo'],
  ['иван', ''],
  ['renée', 'rene'],
  ['łukasz.żak', '0xb3756b61737a2e6e6f77616b32'],
  ['łukasz.żak', '0xb36f6a7a612ebf616b'],
])('%s may not be repeated as %j', (identity, name) => {
  expect(() => requireSameUser(identity, bytes(name), 'MSCHAPv2')).toThrow(
    expect.objectContaining({ reason: 'IDENTITY_MISMATCH' }),
  );
});
