import { expect, test } from 'vitest';
import { md4 } from '#openssl';
import { authenticatorResponse, challengeHash, challengeResponse, mschapSessionKey, ntHash } from './mschap.ts';

const hex = (text) => Buffer.from(text, 'hex');

test('the vectors of RFC 2759 section 9.2 and RFC 3079 section 3.5.3', () => {
  const hash = ntHash('clientPass');
  const challenge = challengeHash(
    hex('21402324255E262A28295F2B3A337C7E'),
    hex('5B5D7C7D7B3F2F3E3C2C602132262628'),
    Buffer.from('CORP\\User'),
  );
  const response = challengeResponse(challenge, hash);
  expect(hash).toEqual(hex('44EBBA8D5312B8D611474411F56989AE'));
  expect(response).toEqual(hex('82309ECD8D708B5EA08FAA3981CD83544233114A3D85D6DF'));
  expect(authenticatorResponse(md4(hash), response, challenge)).toBe('S=407A5589115FD0D6209F510FE9C04566932CDA56');
  expect(mschapSessionKey(md4(hash), response).subarray(16)).toEqual(hex('8B7CDC149B993A1BA118CB153F56DCCB'));
});
