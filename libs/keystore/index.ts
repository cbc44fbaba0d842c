export { renameDurably, writePrivateFile } from './durable-file.ts';
export { type CertificateInUse, certificatesInUse, validityWarning } from './expiry.ts';
export { type ClusterKey, type ClusterKeys, Keyring, UnknownKeyError } from './keyring.ts';
export { hasKey, keyFieldsOf, publicKeyOf } from './node-entry.ts';
export { isSignedBy, NodeKey, type NodePublicKey, wrapFor } from './node-key.ts';
export { SealError, Sealer } from './sealer.ts';
export {
  eapCertificateFor,
  isSameNode,
  localCertificateFor,
  type NamedCertificate,
  RESERVED_NAMES,
  readyToServe,
} from './served-certificate.ts';
export { openStoredKey, storeKey, withHolders } from './stored-key.ts';
export {
  hasWrappingMark,
  KEY_WRAPPING_FORMAT,
  KEY_WRAPPING_SECTION,
  KINDS_WITH_PEM_KEYS,
  mapPemKeys,
  markedAsWrapped,
  openPemKey,
  withKeysOpened,
  withoutWrappingMark,
  wrapPemKey,
} from './wrapped-key.ts';
