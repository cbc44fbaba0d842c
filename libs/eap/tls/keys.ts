import type { Negotiated, TlsConnection } from '#openssl';
import { EapType } from '../packet.ts';

const KEY_MATERIAL_BYTES = 128;
export const MSK_BYTES = 64;

/** The MSK, then the EMSK: RFC 5216 section 2.3, RFC 5281 section 8, and RFC 9427 section 2 for TLS 1.3. */
export function keyMaterial(connection: TlsConnection, { version }: Negotiated, type: number): Buffer {
  if (version === '1.3') {
    return connection.exportKey('EXPORTER_EAP_TLS_Key_Material', KEY_MATERIAL_BYTES, Buffer.of(type));
  }
  // PEAP version 1 has a label of its own on paper, but every deployed client uses EAP-TLS's.
  return connection.exportKey(
    type === EapType.ttls ? 'ttls keying material' : 'client EAP encryption',
    KEY_MATERIAL_BYTES,
  );
}

export function eapSessionId(connection: TlsConnection, { version, randoms }: Negotiated, type: number): Buffer {
  const methodId =
    version === '1.3' ? connection.exportKey('EXPORTER_EAP_TLS_Method-Id', 64, Buffer.of(type)) : randoms;
  return Buffer.concat([Buffer.of(type), methodId]);
}
