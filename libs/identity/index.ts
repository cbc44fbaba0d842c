export { Authenticator, ExpiredPassword, type NtSuccess, refuseIfExpired } from './authenticator.ts';
export type { Account, IdentityStore, NtPasswordChange } from './identity-store.ts';
export { InternalStore } from './internal-store.ts';
export {
  authenticatorResponse,
  challengeHash,
  challengeResponse,
  mschapSessionKey,
  ntHash,
  oldHashEncryptedWithNew,
} from './mschap.ts';
export { sameUser } from './user-name.ts';
export type { Evidence, IdentityFacts, VerifiedIdentity } from './verified-identity.ts';
