import { createHash, createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hmacMd5, hmacSha1, hmacSha256, md5, randomBytes, sameSecret, sha1 } from './index.ts';

const bytes = fc.uint8Array({ maxLength: 200, size: 'max' }).map((array) => Buffer.from(array));

test('digests and HMACs agree with node:crypto, for keys on both sides of the block size', () => {
  fc.assert(
    fc.property(bytes, bytes, bytes, (key, first, second) => {
      const whole = Buffer.concat([first, second]);
      expect(md5(first, second)).toEqual(createHash('md5').update(whole).digest());
      expect(sha1(first, second)).toEqual(createHash('sha1').update(whole).digest());
      expect(hmacMd5(key, first, second)).toEqual(createHmac('md5', key).update(whole).digest());
      expect(hmacSha1(key, first, second)).toEqual(createHmac('sha1', key).update(whole).digest());
      expect(hmacSha256(key, first, second)).toEqual(createHmac('sha256', key).update(whole).digest());
    }),
    { seed: 1 },
  );
});

test('the random pool never hands out the same bytes twice, across refills', () => {
  const drawn = Array.from({ length: 2000 }, () => randomBytes(17).toString('hex'));
  expect(new Set(drawn).size).toBe(drawn.length);
});

test('a secret does not match its own prefix', () => {
  expect(sameSecret(Buffer.from('secret'), Buffer.from('secret'))).toBe(true);
  expect(sameSecret(Buffer.from('secret'), Buffer.from('secret\0'))).toBe(false);
});
