import type { CertificateOrder, Credential, KeyType } from './certificate-order.ts';

/** Apple's systems refuse a server certificate that is valid for longer. */
export const MAX_SERVER_DAYS = 825;

export async function issueCertificate(order: CertificateOrder): Promise<Credential> {
  const { buildCertificate } = await import('./certificate-builder.ts');
  return buildCertificate(order);
}

export function selfSignedCertificate(
  hostName: string,
  { keyType = 'rsa', otherNames = [] }: { keyType?: KeyType; otherNames?: readonly string[] } = {},
): Promise<Credential> {
  const hostNames = [...new Set([hostName, ...otherNames])];
  return issueCertificate({ commonName: hostName, usage: 'server', keyType, days: MAX_SERVER_DAYS, hostNames });
}
