// RFC 3748 §5.6.
import { EapType } from '#eap';
import type { PeerContext, PeerMethod } from '../eap-peer.ts';
import { passwordOf } from '../options.ts';

export function eapGtc({ options, note }: PeerContext): PeerMethod {
  const answers = [passwordOf(options), ...(options.retryPasswords ?? [])];
  return {
    type: EapType.gtc,
    respond({ data }) {
      // Only the prompt's words tell a password change from another try. With no answer left, an empty one gives up.
      const answer = (/new password/i.test(`${data}`) ? options.newPassword : answers.shift()) ?? '';
      note(`${answer === '' ? 'had no answer to' : 'answered'} the prompt "${data}"`);
      return Buffer.from(answer);
    },
    conclude: () => undefined,
  };
}
