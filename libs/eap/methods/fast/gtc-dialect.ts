// RFC 5421.
import { Refusal } from '#events';
import { sameUser } from '#identity';
import { violation } from '../../reader.ts';
import type { GtcDialect } from '../gtc.ts';

const RESPONSE = Buffer.from('RESPONSE=');

export const FAST_GTC: GtcDialect = {
  prompt: (text, error) => Buffer.from(error ? `E=${error} R=1 M=${text}` : `CHALLENGE=${text}`),
  password(answer, identity) {
    if (answer.length === 0) {
      return undefined;
    }
    const separator = answer.indexOf(0);
    if (separator < 0 || !answer.subarray(0, RESPONSE.length).equals(RESPONSE)) {
      throw violation('the GTC response is not in the form of RFC 5421');
    }
    const named = answer.toString('utf8', RESPONSE.length, separator);
    if (!sameUser(named, identity)) {
      throw new Refusal('IDENTITY_MISMATCH', `the identity is "${identity}", but GTC names "${named}"`);
    }
    return answer.subarray(separator + 1);
  },
};
