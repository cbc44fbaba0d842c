import type { MachineMethod } from '#config';
import type { Refusal } from '#events';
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
  readonly groups: readonly string[];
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
}

export interface IdentityStore {
  readonly name: string;
  /** Undefined means that the store answered and does not know the name. If it cannot answer, it throws an Outage. */
  find(name: UserName, lookup: Lookup): Promise<Account | undefined>;
  /** If a certificate's name is that of a computer in this store's domain: the methods that computers may use. */
  machineMethodsFor?(name: UserName): readonly MachineMethod[] | undefined;
}
