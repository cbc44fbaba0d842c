export { Authenticator, ExpiredPassword, type NtSuccess, refuseIfExpired } from './authenticator.ts';
export { canServe, methodNeeds } from './capabilities.ts';
export { needsAccount } from './certificate-mapping.ts';
export { Directories } from './directory/directories.ts';
export { realmsOf } from './directory/directory.ts';
export type { StoreHealth } from './directory/directory-store.ts';
export { filterProblem } from './directory/filter.ts';
export { type StoreTest, testStore } from './directory/store-test.ts';
export { FailureThrottle } from './failure-throttle.ts';
export type { Account, ChapResponse, IdentityStore, NtPasswordChange } from './identity-store.ts';
export { InternalStore } from './internal-store.ts';
export { addressAsPassword, type Credential } from './mab.ts';
export { type AddressClaim, addressClaim } from './mab-request.ts';
export { MachineLogins, requireMachineMethod } from './machine-logins.ts';
export {
  authenticatorResponse,
  challengeHash,
  challengeResponse,
  mschapSessionKey,
  ntHash,
  oldHashEncryptedWithNew,
} from './mschap.ts';
export { parseUserName, sameUser } from './user-name.ts';
export type { Evidence, IdentityFacts, VerifiedIdentity } from './verified-identity.ts';
