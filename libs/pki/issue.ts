import type { KeyObject } from 'node:crypto';
import type { CertificateOrder, Credential, KeyType, RequestOrder } from './certificate-order.ts';

/** Apple's systems refuse a server certificate that is valid for longer. */
export const MAX_SERVER_DAYS = 825;

export async function issueCertificate(order: CertificateOrder): Promise<Credential> {
  const { buildCertificate } = await import('./certificate-builder.ts');
  return buildCertificate(order);
}

/** A new key, and a PKCS#10 request for it in PEM. */
export async function issueRequest(order: RequestOrder): Promise<{ request: string; key: KeyObject }> {
  const { buildRequest } = await import('./certificate-builder.ts');
  return buildRequest(order);
}

export function selfSignedCertificate(
  hostName: string,
  { keyType = 'rsa', otherNames = [] }: { keyType?: KeyType; otherNames?: readonly string[] } = {},
): Promise<Credential> {
  const hostNames = [...new Set([hostName, ...otherNames])];
  return issueCertificate({ commonName: hostName, usage: 'server', keyType, days: MAX_SERVER_DAYS, hostNames });
}
