// MAC authentication bypass: what a device must show for an account that is named by an address.
import { canonicalMac } from '#config';
import { Refusal } from '#events';
import { beforeNul, typedPassword } from '#text';
import type { Account, ChapResponse, NtResponse, PasswordState } from './identity-store.ts';
import { ntHash } from './mschap.ts';
import { provesNtHash, provesPassword } from './responses.ts';

/** Undefined: the request has no password, or an empty one. */
export type Credential = Buffer | ChapResponse | 'mschap' | undefined;

export interface AddressProof {
  readonly credential: Credential;
  /** The device says that this is MAB, so the password is of its own choosing and no person typed it. */
  readonly marked: boolean;
}

/** The digits in a group, and what stands between groups. */
const SPELLINGS = [
  [12, ''],
  [2, '-'],
  [2, ':'],
  [2, '.'],
  [4, '.'],
  [4, '-'],
  [4, ':'],
  [6, '-'],
  [6, ':'],
] as const;

/** A device may spell the address one way as the name, and another as the password. */
function spellingsOf(mac: string): string[] {
  const digits = canonicalMac(mac)?.replaceAll('-', '') ?? mac;
  const upper = SPELLINGS.map(([size, mark]) =>
    Array.from({ length: 12 / size }, (_, group) => digits.slice(group * size, (group + 1) * size)).join(mark),
  );
  return [mac, ...upper, ...upper.map((spelling) => spelling.toLowerCase())];
}

/** The password behind the credential, if it is this address in some spelling. */
export function addressAsPassword(credential: Credential, mac: string): Buffer | undefined {
  if (credential === undefined || credential === 'mschap') {
    return undefined;
  }
  if (Buffer.isBuffer(credential)) {
    const shown = canonicalMac(beforeNul(credential).toString());
    return shown !== undefined && shown === canonicalMac(mac) ? credential : undefined;
  }
  return spellingsOf(mac)
    .map((spelling) => Buffer.from(spelling))
    .find((password) => provesPassword(credential, password));
}

/** Whether the password behind any kind of credential is this address. */
export function provesAddress(credential: Buffer | ChapResponse | NtResponse, mac: string): boolean {
  if (Buffer.isBuffer(credential) || 'identifier' in credential) {
    return addressAsPassword(credential, mac) !== undefined;
  }
  return spellingsOf(mac).some((spelling) => provesNtHash(credential, ntHash(spelling)));
}

/** An account with a password is admitted only on that password, unless it is the address and the device sent none. */
export async function checkAddressProof(account: Account, mac: string, proof: AddressProof): Promise<PasswordState> {
  const { credential, marked } = proof;
  if (!account.hasPassword) {
    if (marked || credential === undefined || addressAsPassword(credential, mac)) {
      return 'current';
    }
    throw new Refusal('NO_USABLE_CREDENTIAL', `"${account.name}" has no password, and the one sent is not its address`);
  }
  if (credential === 'mschap') {
    throw new Refusal(
      'NO_COMMON_METHOD',
      `"${account.name}" has a password, which MAB cannot check by MS-CHAP; set the device to PAP or CHAP`,
    );
  }
  if (credential === undefined || Buffer.isBuffer(credential)) {
    return account.checkPassword(credential ? typedPassword(credential) : Buffer.from(mac));
  }
  // Once the password is known, a store that cannot check CHAP can check that instead.
  const password = addressAsPassword(credential, mac);
  return password ? account.checkPassword(password) : account.checkChap(credential);
}
