import type { LdapSettings } from '#config';
import { isWithin } from '#text';
import type { Account } from '../identity-store.ts';
import type { UserName } from '../user-name.ts';
import { type Directory, findOne, type Groups } from './directory.ts';
import type { Entry } from './entry.ts';
import { fillFilter } from './filter.ts';
import { LdapAccount, STATE_ATTRIBUTES } from './ldap-account.ts';
import { LdapGroups } from './ldap-groups.ts';
import type { LdapServers } from './ldap-servers.ts';
import { USER_PASSWORD } from './stored-hashes.ts';

/** OpenLDAP, FreeIPA and their like. */
export class LdapDirectory implements Directory {
  readonly #settings: LdapSettings;
  readonly #servers: LdapServers;
  readonly #groups: LdapGroups;
  readonly #now: () => number;

  constructor(settings: LdapSettings, servers: LdapServers, now: () => number) {
    this.#settings = settings;
    this.#servers = servers;
    this.#groups = new LdapGroups(settings, servers, now);
    this.#now = now;
  }

  findEntry(name: UserName, byCertificate: boolean): Promise<Entry | undefined> {
    const { baseDn, userFilter, attributes } = this.#settings;
    const secrets = attributes.ntHash.length > 0 ? [...new Set([...attributes.ntHash, USER_PASSWORD])] : [];
    const binary = byCertificate ? [attributes.certificate] : secrets;
    return findOne(this.#servers, name, {
      base: baseDn,
      scope: 'sub',
      filter: fillFilter(userFilter, { user: name.user, name: name.full }),
      attributes: [attributes.name, attributes.memberOf, ...binary, ...STATE_ATTRIBUTES],
      binary,
    });
  }

  groupsOf(entry: Entry, isNamed?: (groups: Groups) => boolean): Promise<Groups> {
    return this.#groups.of(entry, isNamed);
  }

  async groupsMissedBy(entry: Entry): Promise<string[]> {
    const listed = entry.texts(this.#settings.attributes.memberOf);
    const isListed = (dn: string): boolean => listed.some((other) => isWithin(dn, other) && isWithin(other, dn));
    return this.#settings.groups.from === 'memberOf'
      ? (await this.#groups.listing(entry, false)).groupIds.filter((dn) => !isListed(dn))
      : [];
  }

  accountOf(entry: Entry, groups: Groups): Account {
    return new LdapAccount(entry, groups, this.#settings, this.#servers, this.#now());
  }
}
