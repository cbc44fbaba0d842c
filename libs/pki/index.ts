export type { CertificateOrder, Credential, KeyType } from './certificate-order.ts';
export { chainFor, subjectOf } from './chain.ts';
export { issueCertificate, MAX_SERVER_DAYS, selfSignedCertificate } from './issue.ts';
export { certificatesToPem, parseCertificates } from './pem.ts';
export { PkiError, type PkiErrorCode } from './pki-error.ts';
export { privateKeyToPem } from './private-key.ts';
export { readCertificates, readPrivateKey } from './read.ts';
