import type { KeyObject, X509Certificate } from 'node:crypto';

export interface Contents {
  readonly certificates: X509Certificate[];
  /** Opened on demand: whoever wants only the certificates needs no password for a key beside them. */
  readonly keys: (() => Promise<KeyObject>)[];
  /** What else was found, in words, to explain a file of the wrong kind. */
  readonly others: string[];
  /** Whether a PKCS#7 bundle held certificates. */
  readonly isBundle: boolean;
}

export function merge(parts: readonly Partial<Contents>[]): Contents {
  return {
    certificates: parts.flatMap((part) => part.certificates ?? []),
    keys: parts.flatMap((part) => part.keys ?? []),
    others: parts.flatMap((part) => part.others ?? []),
    isBundle: parts.some((part) => part.isBundle),
  };
}
