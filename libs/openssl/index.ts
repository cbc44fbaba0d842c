export { openAesGcm, sealAesGcm } from './aes-gcm.ts';
export {
  desEncrypt,
  embedHmacMd5,
  embedMd5,
  hmacSha1,
  hmacSha256,
  holdsHmacMd5,
  md4,
  md5,
  rc4,
  sha1,
} from './digests.ts';
export { readPkcs12Key, readPvk, signatureDigest, writePkcs12, writePvk } from './key-files.ts';
export { cipherNames, tlsPrf } from './pac.ts';
export { certificatesInPem } from './pem.ts';
export * from './revocation.ts';
export { randomBytes, sameBytes, sameSecret } from './secrets.ts';
export { makeOcspRequestWithoutNonce, ocspAddresses, Staple } from './staple.ts';
export {
  type Negotiated,
  type SavedSession,
  startHandshakeThreads,
  TICKET_KEY_BYTES,
  TICKET_NAME_BYTES,
  TlsConnection,
  type TlsProgress,
} from './tls-connection.ts';
export { TlsContext, type TlsContextOptions, WIRE_VERSIONS } from './tls-context.ts';
export { type NamedOffer, nameOffer } from './tls-offer.ts';
export { type ChainRules, describeCertificate, TrustStore } from './trust-store.ts';
export type { CertificateDetails, ChainCheck, ChainFailure, TlsFailure, TlsVersion } from './types.ts';
