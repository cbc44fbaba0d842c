export {
  type CertificateOrder,
  type Credential,
  KEY_TYPES,
  type KeyType,
  type RequestOrder,
} from './certificate-order.ts';
export { chainFor, comparableName, isIssuedBy, isSelfSigned, subjectOf, wholeChainFor, withoutRoot } from './chain.ts';
export { certificateHostName, commonNameIn, parseDistinguishedName } from './distinguished-name.ts';
export { issueCertificate, issueRequest, MAX_SERVER_DAYS, selfSignedCertificate } from './issue.ts';
export { certificatesToPem, parseCertificates, pemBlocks } from './pem.ts';
export { PkiError, type PkiErrorCode } from './pki-error.ts';
export { privateKeyToPem } from './private-key.ts';
export { readCertificateFile, readCertificates, readPrivateKey } from './read.ts';
export { canServeTls, describeKey, weaknessesOf } from './strength.ts';
