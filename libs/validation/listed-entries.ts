import type { Configuration } from '#config';
import { certificatesInPem } from '#openssl';
import { hasIssued, issuerFrom, type ListedEntry, listedEntries } from '#trust';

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
