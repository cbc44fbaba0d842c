// RFC 3748 §5.6.
import { EapType } from '#eap';
import type { PeerContext, PeerMethod } from '../eap-peer.ts';
import { passwordOf } from '../options.ts';

export function eapGtc({ options, note }: PeerContext): PeerMethod {
  const answers = [passwordOf(options), ...(options.retryPasswords ?? [])];
  let current = '';
  return {
    type: EapType.gtc,
    respond({ data }) {
      // Only the prompt's words tell a change from another try. With nothing new to say, we repeat ourselves,
      // as a client with a saved password does.
      current = (/new password/i.test(`${data}`) ? options.newPassword : answers.shift()) ?? current;
      note(`answered the prompt "${data}"`);
      return Buffer.from(current);
    },
    conclude: () => undefined,
  };
}
