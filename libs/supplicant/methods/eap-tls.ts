// RFC 5216, and RFC 9190 for TLS 1.3.
import { EapType } from '#eap';
import { type PeerContext, type PeerMethod, prematureSuccess } from '../eap-peer.ts';
import { isSuccessIndication, MSK_BYTES, TlsPeer } from '../tls-peer.ts';

export function eapTls(context: PeerContext): PeerMethod {
  let indicated = false;
  const tls = new TlsPeer(context, EapType.tls, 0, (plaintext) => {
    if (isSuccessIndication(plaintext)) {
      context.note('the server indicated success');
      indicated = true;
    }
    return undefined;
  });
  return {
    type: EapType.tls,
    respond: ({ data }) => tls.respond(data),
    conclude() {
      if (tls.negotiated.version === '1.3' && !indicated) {
        throw prematureSuccess('the protected success indication of RFC 9190');
      }
      return tls.keyMaterial().subarray(0, MSK_BYTES);
    },
  };
}
