import { native } from './binding.ts';

export interface OfferedCipher {
  readonly name: string;
  /** The key that the server's certificate needs. The suites of TLS 1.3 take any. */
  readonly key: 'RSA' | 'ECDSA' | 'any' | 'other';
}

/** As the settings spell them. What OpenSSL does not know, or does not get far enough to read, is left out. */
export interface NamedOffer {
  readonly ciphers: readonly OfferedCipher[];
  readonly groups: readonly string[];
  readonly signatureAlgorithms: readonly string[];
}

const binding = native<{ nameOffer(records: Buffer, cipherSuites: readonly number[]): NamedOffer }>();

/** OpenSSL's names for what a ClientHello offers. `cipherSuites` are its numbers. */
export const nameOffer = binding.nameOffer;
