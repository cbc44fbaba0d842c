import type { KeyObject, X509Certificate } from 'node:crypto';
import { PkiError } from './pki-error.ts';

/** The subject on one line, for messages. */
export function subjectOf(certificate: X509Certificate): string {
  return certificate.subject?.replaceAll('\n', ', ') ?? `serial number ${certificate.serialNumber}`;
}

/** Names match whatever their letter case and spacing (RFC 5280 section 7.1). */
export function comparableName(name: string | undefined): string {
  return (name ?? '')
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\\? +/g, ' ')
    .replace(/= | $/gm, (found) => found.trim());
}

export function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return comparableName(certificate.issuer) === comparableName(issuer.subject) && certificate.verify(issuer.publicKey);
}

export function isSelfSigned(certificate: X509Certificate): boolean {
  return isIssuedBy(certificate, certificate);
}

/** A server's chain as it is sent. A client that trusts the root has it already, and it costs a round trip. */
export function withoutRoot(chain: readonly X509Certificate[]): X509Certificate[] {
  return chain.filter((certificate, index) => index === 0 || !isSelfSigned(certificate));
}

/** The certificate of `key`, then its intermediates upwards, out of certificates in any order. */
export function chainFor(key: KeyObject, certificates: readonly X509Certificate[]): X509Certificate[] {
  return withoutRoot(wholeChainFor(key, certificates));
}

/** Likewise, with the root if it is there: it shows that no intermediate is missing. */
export function wholeChainFor(key: KeyObject, certificates: readonly X509Certificate[]): X509Certificate[] {
  // A CA's key matches a certificate in the chain too, and must not make the server pose as that CA.
  const ends = certificates.filter(
    (issuer) => !certificates.some((other) => other.subject !== issuer.subject && isIssuedBy(other, issuer)),
  );
  const [leaf] = ends
    .filter((certificate) => certificate.checkPrivateKey(key))
    .sort((left, right) => Date.parse(right.validTo) - Date.parse(left.validTo));
  if (!leaf) {
    const subjects = ends.slice(0, 3).map((certificate) => `"${subjectOf(certificate)}"`);
    throw new PkiError('KEY_MISMATCH', `holds a key that does not match the certificate ${subjects.join(' or ')}`);
  }
  const chain = new Set([leaf]);
  for (const certificate of chain) {
    for (const issuer of certificates.filter(
      (candidate) => !isSelfSigned(certificate) && isIssuedBy(certificate, candidate),
    )) {
      chain.add(issuer);
    }
  }
  return [...chain];
}
