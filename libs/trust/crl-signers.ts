// Which keys may sign the CRLs of a CA (RFC 5280 section 5.1.1.3). Each has the CA's name.
import { hasIssued, type Issuer } from './issuer.ts';

/** A certificate for a CA's separate CRL key. It is no CA of its own, and anchors nothing. */
export function isCrlKey(certificate: Issuer, listed: readonly Issuer[]): boolean {
  const isItsCa = (other: Issuer): boolean => other.name === certificate.name && !other.signsOnlyCrls;
  return certificate.signsOnlyCrls === true && listed.some(isItsCa);
}

/**
 * Whether another key is known to be the same CA's: the CA certified it, or one parent certified both. The name
 * alone proves nothing, since any CA can give it to a key.
 */
export function isKeyOf(other: Issuer, ca: Issuer, parents: readonly Issuer[]): boolean {
  const isCommonParent = (parent: Issuer): boolean => hasIssued(parent, ca) && hasIssued(parent, other);
  return other.name === ca.name && (hasIssued(ca, other) || parents.some(isCommonParent));
}

/** Two signing keys under one parent each have a list of their own, as in Windows. One does not clear the other's. */
export function vouchesFor(other: Issuer, ca: Issuer): boolean {
  return other.name === ca.name && (other.signsOnlyCrls === true || hasIssued(ca, other));
}

/**
 * The keys whose lists may be found at an entry's addresses: its own, those that other entries hold for it, and the
 * CA's next or last. What a list then counts for is decided for each certificate.
 */
export function crlSignersOf(own: readonly Issuer[], listed: readonly Issuer[]): Issuer[] {
  const isForEntry = (other: Issuer): boolean =>
    own.some((ca) => (other.signsOnlyCrls ? isKeyOf(other, ca, listed) : other.name === ca.name));
  return [...own, ...listed.filter((other) => !own.includes(other) && isForEntry(other))];
}
