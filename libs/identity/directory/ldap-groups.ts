import type { LdapSettings } from '#config';
import { domainRootOf, isWithin, ownValuesOf } from '#text';
import { type Groups, groupsUnreadable } from './directory.ts';
import type { Entry } from './entry.ts';
import { Fault } from './fault.ts';
import { fillFilter } from './filter.ts';
import { accountName } from './ldap-account.ts';
import type { LdapServers } from './ldap-servers.ts';

const MAX_NESTING = 16;
/** slapd hangs up on an anonymous request above 256 kB, which would pass for an outage. */
const FILTERS_PER_SEARCH = 100;
/** How long the finding holds that a search can see members. */
const SEARCHABLE_MS = 60_000;
/** RFC 4511 section 4.5.1.8. */
const NO_ATTRIBUTES = ['1.1'];

/** Each group's names, by its DN. */
type GroupNames = Map<string, readonly string[]>;

function asGroups(names: GroupNames): Groups {
  return { groups: [...new Set([...names.values()].flat())], groupIds: [...names.keys()] };
}

/** A part of the list would let the account past a rule that denies one of the rest. */
function tooManyGroups(): Fault {
  return groupsUnreadable('the account has more groups than the server will list');
}

/** Reads an entry's groups. A server says nothing of what it hides, so an empty list is looked into before a rule sees it. */
export class LdapGroups {
  readonly #settings: LdapSettings;
  readonly #servers: LdapServers;
  readonly #now: () => number;
  #searchableUntil = 0;

  constructor(settings: LdapSettings, servers: LdapServers, now: () => number) {
    this.#settings = settings;
    this.#servers = servers;
    this.#now = now;
  }

  async of(entry: Entry, isNamed: ((groups: Groups) => boolean) | undefined): Promise<Groups> {
    const { groups, attributes, baseDn } = this.#settings;
    if (groups.from === 'search') {
      const found = await this.#search(entry, groups.baseDn ?? baseDn, groups.nested);
      if (isNamed && found.size === 0) {
        await this.#requireSearchable();
      }
      return asGroups(found);
    }
    if (entry.isCutShort(attributes.memberOf)) {
      throw tooManyGroups();
    }
    const listed = entry.texts(attributes.memberOf);
    if (isNamed && listed.length === 0) {
      await this.#requireNoGroups(entry, isNamed);
    }
    const counted = listed.filter((dn) => groups.baseDn === undefined || isWithin(dn, groups.baseDn));
    const names: GroupNames = new Map(counted.map((dn) => [dn, ownValuesOf(dn)]));
    return asGroups(groups.nested ? await this.#withParents(names, groups.baseDn ?? baseDn) : names);
  }

  /** The groups that list the entry as a member, whatever its memberOf says. None, if they may not be searched. */
  async listing(entry: Entry, nested = this.#settings.groups.nested): Promise<Groups> {
    const { groups, baseDn } = this.#settings;
    for (const base of groups.baseDn ? [groups.baseDn] : new Set([domainRootOf(baseDn), baseDn])) {
      try {
        return asGroups(await this.#search(entry, base, nested));
      } catch (error) {
        if (!(error instanceof Fault && error.reason === 'STORE_MISCONFIGURED')) {
          throw error;
        }
      }
    }
    return asGroups(new Map());
  }

  async #search(entry: Entry, base: string, nested: boolean): Promise<GroupNames> {
    const { groups, attributes } = this.#settings;
    const users = [accountName(entry, attributes), ...entry.texts(attributes.name)];
    const names: GroupNames = new Map();
    await this.#addGroups(
      names,
      base,
      users.map((user) => fillFilter(groups.filter, { dn: entry.dn, user })),
    );
    return nested ? this.#withParents(names, base) : names;
  }

  async #requireNoGroups(entry: Entry, isNamed: (groups: Groups) => boolean): Promise<void> {
    const { memberOf } = this.#settings.attributes;
    const [isAbsent, listing] = await Promise.all([this.#holds(entry.dn, `(!(${memberOf}=*))`), this.listing(entry)]);
    if (!isAbsent) {
      throw groupsUnreadable(`the server has no ${memberOf}, or the service account may not read it for "${entry.dn}"`);
    }
    if (isNamed(listing)) {
      throw groupsUnreadable(`"${entry.dn}" is in ${listing.groups.slice(0, 5).join(', ')}, but has no ${memberOf}`);
    }
  }

  async #requireSearchable(): Promise<void> {
    const { groups, baseDn } = this.#settings;
    const base = groups.baseDn ?? baseDn;
    const [, member] = /\(([\w-]+)=\{/.exec(groups.filter) ?? [];
    if (member === undefined || this.#now() < this.#searchableUntil) {
      return;
    }
    const anyMember = { base, scope: 'sub', filter: `(${member}=*)`, attributes: NO_ATTRIBUTES } as const;
    if (!(await this.#holds(base, `(!(${member}=*))`)) && (await this.#servers.searchAll(anyMember))?.length === 0) {
      throw groupsUnreadable(`the service account may not search ${member} below "${base}"`);
    }
    this.#searchableUntil = this.#now() + SEARCHABLE_MS;
  }

  /** RFC 4511 section 4.5.1.7: neither a test of an unknown or forbidden attribute holds, nor its negation. */
  async #holds(dn: string, filter: string): Promise<boolean> {
    return (
      (await this.#servers.searchAll({ base: dn, scope: 'base', filter, attributes: NO_ATTRIBUTES }))?.length === 1
    );
  }

  /** Level by level. A group's DN fills {user} too, so that it is not taken for a user of its name. */
  async #withParents(names: GroupNames, base: string): Promise<GroupNames> {
    const { filter } = this.#settings.groups;
    let level = [...names.keys()];
    for (let depth = 0; level.length > 0; depth++) {
      if (depth === MAX_NESTING) {
        throw groupsUnreadable(`groups are nested more than ${MAX_NESTING} deep`);
      }
      level = await this.#addGroups(
        names,
        base,
        level.map((dn) => fillFilter(filter, { dn, user: dn })),
      );
    }
    return names;
  }

  /** Gives the DNs that were new. */
  async #addGroups(names: GroupNames, base: string, filters: readonly string[]): Promise<string[]> {
    const { groupName } = this.#settings.attributes;
    const known = names.size;
    for (const unasked = [...new Set(filters)]; unasked.length > 0; ) {
      const filter = `(|${unasked.splice(0, FILTERS_PER_SEARCH).join('')})`;
      const found = await this.#servers.searchAll({ base, scope: 'sub', filter, attributes: [groupName] });
      if (!found) {
        throw tooManyGroups();
      }
      for (const group of found.filter(({ dn }) => !names.has(dn))) {
        const own = group.texts(groupName);
        names.set(group.dn, own.length > 0 ? own : ownValuesOf(group.dn));
      }
    }
    return [...names.keys()].slice(known);
  }
}
