// RFC 5422 section 3.5: after anonymous provisioning, a new handshake from the new PAC leads to a real login.
import { Refusal } from '#events';
import type { Negotiated } from '#openssl';
import type { Pac } from '#pac';
import type { Wait } from '../../link.ts';
import { EMPTY } from '../../packet.ts';
import type { Tunnel } from '../../tls/tunnel.ts';

const RENEGOTIATION: Wait = { what: 'a new handshake from the PAC just issued', silence: 'PAC_PROVISIONED' };

/**
 * To be called before the PAC is sent, since a client may start the handshake in its acknowledgement. The new
 * ClientHello is encrypted, so whatever it presents, the handshake is keyed from this PAC.
 */
export function expectRenegotiation({ connection }: Tunnel, pac: Pac, ciphers: string): void {
  connection.pac.limitCiphers(ciphers);
  connection.pac.keyFromPac(pac.key, EMPTY);
  connection.pac.allowRenegotiation(true);
}

function nextRecords(tunnel: Tunnel): Promise<Buffer> {
  if (tunnel.hasUnsent) {
    return tunnel.exchangeRecords(EMPTY, RENEGOTIATION);
  }
  tunnel.connection.pac.renegotiate();
  return tunnel.framing.exchange(tunnel.connection.feed(EMPTY).output ?? EMPTY, RENEGOTIATION);
}

export async function renegotiate(tunnel: Tunnel, before: Negotiated): Promise<Negotiated> {
  const after = await tunnel.handshake(await nextRecords(tunnel));
  if (!after.resumed || after.randoms.equals(before.randoms) || after.cipher.startsWith('ADH')) {
    throw new Refusal('TLS_FAILED', 'the client made no new handshake from its PAC');
  }
  tunnel.connection.pac.allowRenegotiation(false);
  return after;
}
