import type { MachineMethod } from '#config';
import type { Refusal } from '#events';
import type { AccountQuestions } from '#policy';
import type { UserName } from './user-name.ts';

/** The answer to an eight-byte challenge, as MS-CHAPv2 and LEAP give it. */
export interface NtResponse {
  readonly challenge: Buffer;
  readonly response: Buffer;
}

/** RFC 1994, as EAP-MD5 uses it. */
export interface ChapResponse {
  readonly identifier: number;
  readonly challenge: Buffer;
  readonly response: Buffer;
}

/** RFC 2759 section 7. `proof` is made with the new password. */
export interface NtPasswordChange {
  readonly encryptedPassword: Buffer;
  readonly encryptedHash: Buffer;
  readonly proof: NtResponse;
}

/** The outcome of a check that found the right password. A wrong one throws a Refusal. */
export type PasswordState = 'current' | 'expired';

export type NtCheck = { readonly state: 'current'; readonly hashHash: Buffer } | { readonly state: 'expired' };

export interface Account {
  /** The store's own spelling. */
  readonly name: string;
  /** Its other names in that store, such as a second uid or a user principal name. */
  readonly aliases?: readonly string[];
  /** Names that its own would make with a realm, but that are another account's. In lower case. */
  readonly takenNames?: readonly string[];
  readonly groups: readonly string[];
  /** The same groups as distinguished names, SIDs and `DOMAIN\name`. */
  readonly groupIds?: readonly string[];
  /** Why its groups are missing. No rule tests them, or the lookup would have failed. */
  readonly groupsProblem?: string | undefined;
  readonly machine: boolean;
  /** The only methods by which this computer may log in. Absent: any. */
  readonly machineMethods?: readonly MachineMethod[] | undefined;
  /** Active Directory's objectSid, as S-1-5-…. */
  readonly sid?: string | undefined;
  /** DER. Only a lookup by certificate need give them. */
  readonly certificates?: readonly Buffer[];
  /** If the password counts as expired, that is by an administrator's demand and not by its age. */
  readonly mustChange?: boolean;
  /** Why no method may admit this account. */
  readonly barred: Refusal | undefined;
  readonly hasPassword: boolean;
  /** Changes whenever the password changes or expires, which ends the sessions that the old one earned. */
  readonly passwordStamp: string;
  checkPassword(password: Buffer): Promise<PasswordState>;
  checkChap(chap: ChapResponse): Promise<PasswordState>;
  checkNtResponse(proof: NtResponse): Promise<NtCheck>;
  /** These two resolve once the new password is stored. This one gives the hash of its NT hash. */
  changeNtPassword(change: NtPasswordChange): Promise<Buffer>;
  changePassword(oldPassword: Buffer, newPassword: Buffer): Promise<void>;
}

export interface Lookup {
  /** The name comes from a certificate. */
  readonly byCertificate: boolean;
  /** Whose wrong passwords are counted together. */
  readonly station: string;
  readonly questions: AccountQuestions;
}

export interface IdentityStore {
  readonly name: string;
  /** The domains and realms that it declares as its own, in lower case. The internal store has none. */
  readonly realms?: readonly string[];
  /** Undefined means that the store answered and does not know the name. If it cannot answer, it throws an Outage. */
  find(name: UserName, lookup: Lookup): Promise<Account | undefined>;
  /** If a certificate's name is that of a computer in this store's domain: the methods that computers may use. */
  machineMethodsFor?(name: UserName): readonly MachineMethod[] | undefined;
}
