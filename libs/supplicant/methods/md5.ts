// RFC 3748 §5.4.
import { EapType, Reader } from '#eap';
import { md5 } from '#openssl';
import type { PeerContext, PeerMethod } from '../eap-peer.ts';
import { passwordOf } from '../options.ts';

export function eapMd5({ options, note }: PeerContext): PeerMethod {
  return {
    type: EapType.md5,
    respond({ identifier, data }) {
      const challenge = new Reader(data, 'the EAP-MD5 challenge').vector(1);
      const response = md5(Buffer.of(identifier), Buffer.from(passwordOf(options)), challenge);
      note('answered the challenge');
      return Buffer.concat([Buffer.of(response.length), response]);
    },
    conclude: () => undefined,
  };
}
