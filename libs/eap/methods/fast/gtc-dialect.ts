// RFC 5421.
import { violation } from '../../reader.ts';
import type { GtcDialect } from '../gtc.ts';
import { requireSameUser } from '../repeated-name.ts';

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
    requireSameUser(identity, answer.subarray(RESPONSE.length, separator), 'GTC');
    return answer.subarray(separator + 1);
  },
};
