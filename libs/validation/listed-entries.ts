import type { Configuration } from '#config';
import { certificatesInPem } from '#openssl';
import { hasIssued, type Issuer, issuerFrom, type ListedEntry, listedEntries } from '#trust';

/** Leaves out an entry with a damaged certificate, which the check of the trust store reports. */
export function readableEntries(configuration: Configuration): ListedEntry[] {
  const readable = configuration.list('trustedCertificates').filter(({ certificate }) => {
    try {
      return certificatesInPem(certificate).map(issuerFrom).length > 0;
    } catch {
      return false;
    }
  });
  return listedEntries(readable);
}

export function parentsOf(entry: ListedEntry, entries: readonly ListedEntry[]): ListedEntry[] {
  const isParent = ({ authorities }: ListedEntry): boolean =>
    authorities.some((parent) => entry.authorities.some((child) => hasIssued(parent, child)));
  return entries.filter((other) => other !== entry && isParent(other));
}

/** The entry, and then those above it, the nearest first. */
export function lineOf(entry: ListedEntry, entries: readonly ListedEntry[]): ListedEntry[] {
  const line = new Set([entry]);
  for (const child of line) {
    for (const parent of parentsOf(child, entries)) {
      line.add(parent);
    }
  }
  return [...line];
}

/** The entries with the same subject: the CA's last certificate, or its next. */
export function namesakesOf(entry: ListedEntry, entries: readonly ListedEntry[]): ListedEntry[] {
  const hasName = ({ name }: Issuer): boolean => entry.authorities.some((own) => own.name === name);
  return entries.filter((other) => other !== entry && other.authorities.some(hasName));
}

export function sharesKey(one: ListedEntry, other: ListedEntry): boolean {
  return one.authorities.some((own) => other.authorities.some(({ key }) => key === own.key));
}
