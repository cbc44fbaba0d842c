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

export interface IdentityStore {
  readonly name: string;
  /** Undefined means that the store answered and does not know the name. An outage throws. */
  find(name: UserName): Promise<Account | undefined>;
}
