import { authenticatorResponse, challengeHash, challengeResponse, mschapSessionKey, ntHash } from '#identity';
import { md4, randomBytes, sameBytes } from '#openssl';
import { LoginProblem } from '../options.ts';

export const MSCHAP_CHALLENGE_BYTES = 16;
const RESERVED = Buffer.alloc(8);

export interface MschapProof {
  /** The peer's challenge, eight reserved bytes and the NT-Response, as every MSCHAPv2 message lays them out. */
  readonly bytes: Buffer;
  /** Takes the server's success text, and gives the session key. Throws unless the server knows the password. */
  checkServer(text: Buffer): Buffer;
}

/** RFC 2759 §8.1 and §8.8. */
export function mschapProof(user: string, password: string, serverChallenge: Buffer): MschapProof {
  const peerChallenge = randomBytes(MSCHAP_CHALLENGE_BYTES);
  const challenge = challengeHash(peerChallenge, serverChallenge, Buffer.from(user));
  const hash = ntHash(password);
  const response = challengeResponse(challenge, hash);
  return {
    bytes: Buffer.concat([peerChallenge, RESERVED, response]),
    checkServer(text) {
      const hashHash = md4(hash);
      const expected = Buffer.from(authenticatorResponse(hashHash, response, challenge));
      if (!sameBytes(Buffer.from(text.toString('latin1', 0, expected.length).toUpperCase()), expected)) {
        throw new LoginProblem('the server did not prove that it knows the password');
      }
      return mschapSessionKey(hashHash, response);
    },
  };
}
