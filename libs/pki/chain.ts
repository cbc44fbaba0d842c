import type { KeyObject, X509Certificate } from 'node:crypto';
import { PkiError } from './pki-error.ts';

/** The subject on one line, for messages. */
export function subjectOf(certificate: X509Certificate): string {
  return certificate.subject?.replaceAll('\n', ', ') ?? `serial number ${certificate.serialNumber}`;
}

function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return certificate.issuer === issuer.subject && certificate.verify(issuer.publicKey);
}

/**
 * The certificate of `key`, then its intermediates upwards, out of certificates in any order. The root is left out:
 * a client that trusts it has it already, and sending it costs a round trip.
 */
export function chainFor(key: KeyObject, certificates: readonly X509Certificate[]): X509Certificate[] {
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
  const intermediates = certificates.filter((certificate) => !isIssuedBy(certificate, certificate));
  const chain = new Set([leaf]);
  for (const certificate of chain) {
    for (const issuer of intermediates.filter((candidate) => isIssuedBy(certificate, candidate))) {
      chain.add(issuer);
    }
  }
  return [...chain];
}
