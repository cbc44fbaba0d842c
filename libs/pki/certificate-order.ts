/** RSA-2048, which every supplicant takes, or ECDSA on P-256, which costs less. */
export type KeyType = 'rsa' | 'ecdsa';

/** Both in PEM. */
export interface Credential {
  readonly certificate: string;
  readonly key: string;
}

export interface CertificateOrder {
  readonly commonName: string;
  readonly usage: 'authority' | 'server' | 'client';
  readonly keyType: KeyType;
  readonly days: number;
  /** DNS names and IP addresses. */
  readonly hostNames?: readonly string[];
  /** Absent: self-signed. */
  readonly issuer?: Credential;
}
