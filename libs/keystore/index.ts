export {
  eapCertificateFor,
  isSameNode,
  localCertificateFor,
  type NamedCertificate,
  RESERVED_NAMES,
  readyToServe,
} from './choice.ts';
export { type CertificateInUse, certificatesInUse, expiryComplaint } from './expiry.ts';
export { openStoredKey, storeKey, withHolders } from './stored-key.ts';
