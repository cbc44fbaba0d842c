import type { DirectorySettings } from '#config';
import { Refusal } from '#events';
import type { Account } from '../identity-store.ts';
import type { UserName } from '../user-name.ts';
import { dnsDomainOf } from './distinguished-name.ts';
import type { Entry } from './entry.ts';
import { Fault } from './fault.ts';
import type { Search } from './ldap-connection.ts';
import type { LdapServers } from './ldap-servers.ts';

/** What differs between LDAP and Active Directory. Trouble throws a Fault. */
export interface Directory {
  findEntry(name: UserName, byCertificate: boolean): Promise<Entry | undefined>;
  groupsOf(entry: Entry): Promise<string[]>;
  accountOf(entry: Entry, groups: readonly string[]): Account;
}

/** In lower case. */
export function realmsOf({ baseDn, domain = '', realms }: DirectorySettings): string[] {
  return [dnsDomainOf(baseDn), domain, ...realms].filter(Boolean).map((realm) => realm.toLowerCase());
}

/** Whether the name could be of this directory. Servers ignore some control characters when they compare names. */
export function mayHold(realms: readonly string[], { user, domain, realm }: UserName): boolean {
  const isOwn = (qualifier: string | undefined): boolean =>
    qualifier === undefined || realms.includes(qualifier.toLowerCase());
  return user.trim() !== '' && !/\p{Cc}/u.test(user) && isOwn(domain) && isOwn(realm);
}

export async function findOne(servers: LdapServers, name: UserName, search: Search): Promise<Entry | undefined> {
  // With a limit of ours, ldapts would hide that a server's lower limit had cut off the second entry.
  const entries = await servers.searchAll(search);
  if (!entries || entries.length > 1) {
    const which = entries?.slice(0, 3).map(({ dn }) => `"${dn}"`) ?? ['more entries than the server will list'];
    throw new Refusal('AMBIGUOUS_USER', `"${name.full}" matches ${which.join(' and ')}`);
  }
  return entries[0];
}

export function wrongPassword(name: string): Refusal {
  return new Refusal('WRONG_PASSWORD', `the password is not that of "${name}"`);
}

export function noTextPassword(): Promise<never> {
  return Promise.reject(
    new Refusal('NO_USABLE_CREDENTIAL', 'EAP-MD5 needs the password as text, which a directory withholds'),
  );
}

export function unexpectedBindResult(message: string): Fault {
  return new Fault('STORE_MISCONFIGURED', `a user's bind was refused, but not for its password: ${message}`);
}
