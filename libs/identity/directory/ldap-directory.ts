import type { LdapSettings } from '#config';
import { Refusal } from '#events';
import type { Account } from '../identity-store.ts';
import type { UserName } from '../user-name.ts';
import { type Directory, findOne } from './directory.ts';
import { firstValueOf, isWithin } from './distinguished-name.ts';
import type { Entry } from './entry.ts';
import { fillFilter } from './filter.ts';
import { accountName, LdapAccount, STATE_ATTRIBUTES } from './ldap-account.ts';
import type { LdapServers } from './ldap-servers.ts';

const MAX_NESTING = 16;
/** slapd hangs up on an anonymous request above 256 kB, which would pass for an outage. */
const GROUPS_PER_SEARCH = 100;

/** A part of the list would let the account past a rule that denies one of the rest. */
function tooManyGroups(): Refusal {
  return new Refusal('GROUPS_UNREADABLE', 'the account has more groups than the server will list');
}

/** OpenLDAP, FreeIPA and their like. */
export class LdapDirectory implements Directory {
  readonly #settings: LdapSettings;
  readonly #servers: LdapServers;
  readonly #now: () => number;

  constructor(settings: LdapSettings, servers: LdapServers, now: () => number) {
    this.#settings = settings;
    this.#servers = servers;
    this.#now = now;
  }

  findEntry(name: UserName, byCertificate: boolean): Promise<Entry | undefined> {
    const { baseDn, userFilter, attributes } = this.#settings;
    const binary = byCertificate ? [attributes.certificate] : attributes.ntHash;
    return findOne(this.#servers, name, {
      base: baseDn,
      scope: 'sub',
      filter: fillFilter(userFilter, { user: name.user, name: name.full }),
      attributes: [attributes.name, attributes.memberOf, ...binary, ...STATE_ATTRIBUTES],
      binary,
    });
  }

  async groupsOf(entry: Entry): Promise<string[]> {
    const { groups, attributes } = this.#settings;
    const names = new Map<string, string>();
    if (groups.from === 'memberOf') {
      if (entry.isCutShort(attributes.memberOf)) {
        throw tooManyGroups();
      }
      for (const dn of entry.texts(attributes.memberOf)) {
        if (groups.baseDn === undefined || isWithin(dn, groups.baseDn)) {
          names.set(dn, firstValueOf(dn));
        }
      }
    } else {
      await this.#addGroups(names, [fillFilter(groups.filter, { dn: entry.dn, user: accountName(entry, attributes) })]);
    }
    if (groups.nested) {
      await this.#addParents(names);
    }
    return [...new Set(names.values())];
  }

  accountOf(entry: Entry, groups: readonly string[]): Account {
    return new LdapAccount(entry, groups, this.#settings, this.#servers, this.#now());
  }

  /** Level by level. A group's DN fills {user} too, so that it is not taken for a user of its name. */
  async #addParents(names: Map<string, string>): Promise<void> {
    let level = [...names.keys()];
    for (let depth = 0; level.length > 0; depth++) {
      if (depth === MAX_NESTING) {
        throw new Refusal('GROUPS_UNREADABLE', `groups are nested more than ${MAX_NESTING} deep`);
      }
      const filters = level.map((dn) => fillFilter(this.#settings.groups.filter, { dn, user: dn }));
      level = [];
      while (filters.length > 0) {
        level.push(...(await this.#addGroups(names, filters.splice(0, GROUPS_PER_SEARCH))));
      }
    }
  }

  /** Gives the DNs that were new. */
  async #addGroups(names: Map<string, string>, filters: string[]): Promise<string[]> {
    const { groups, baseDn, attributes } = this.#settings;
    const found = await this.#servers.searchAll({
      base: groups.baseDn ?? baseDn,
      scope: 'sub',
      filter: `(|${filters.join('')})`,
      attributes: [attributes.groupName],
    });
    if (!found) {
      throw tooManyGroups();
    }
    const added = found.filter(({ dn }) => !names.has(dn));
    for (const group of added) {
      names.set(group.dn, group.text(attributes.groupName) ?? firstValueOf(group.dn));
    }
    return added.map(({ dn }) => dn);
  }
}
