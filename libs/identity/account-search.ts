import { type AccessService, canonicalMac } from '#config';
import { type LoginTrace, Refusal } from '#events';
import { macSpellings, questionsAbout } from '#policy';
import { fold } from '#text';
import type { Account, IdentityStore } from './identity-store.ts';
import { literalUserName, looseName, parseUserName, qualifiedNames, type UserName } from './user-name.ts';

/** Each costs a search in every earlier directory. */
const MAX_ALIASES = 32;

export interface Found {
  readonly account: Account;
  readonly store: IdentityStore;
  readonly given: string;
}

/** Two directories that each declare realms, and share none, hold different people under the same name. */
function holdStrangers({ realms: own = [] }: IdentityStore, { realms: others = [] }: IdentityStore): boolean {
  return own.length > 0 && others.length > 0 && !own.some((realm) => others.includes(realm));
}

function addressSpellings(name: string): string[] {
  const mac = canonicalMac(name);
  return mac ? macSpellings(mac) : [];
}

/** Finds the account that decides for a name, among one access service's stores. */
export class AccountSearch {
  readonly #service: AccessService;
  readonly #stores: readonly IdentityStore[];
  readonly #trace: LoginTrace;
  readonly #station: string;

  constructor(service: AccessService, stores: readonly IdentityStore[], trace: LoginTrace, station: string) {
    this.#service = service;
    this.#stores = stores;
    this.#trace = trace;
    this.#station = station;
  }

  /** The first store that knows the person decides, and a barred account is refused. A store that cannot answer ends the search. */
  async find(name: UserName, byCertificate: boolean): Promise<Found | undefined> {
    for (const store of this.#stores) {
      const account = await this.#ask(store, name, byCertificate);
      if (account) {
        const found = { account, store, given: name.full };
        return this.#admit(store === this.#stores[0] ? found : await this.#earliest(found, name, byCertificate));
      }
    }
    return undefined;
  }

  /** The domain or realm of the name that the service does not take, if there is one. */
  foreignRealmOf({ domain, realm }: UserName): string | undefined {
    const allowed = this.#service.realms?.map((each) => each.toLowerCase());
    return [domain, realm].find((given) => given !== undefined && allowed && !allowed.includes(given.toLowerCase()));
  }

  /** Whether the service or one of its directories has each domain and realm of the name as its own. */
  declaresRealmOf({ domain, realm }: UserName): boolean {
    const declared = [...this.#serviceRealms(), ...this.#stores.flatMap(({ realms = [] }) => realms)];
    return [domain, realm].every((given) => given === undefined || declared.includes(given.toLowerCase()));
  }

  /** What a rule may call the account, besides its name. What the client typed has no part in it. */
  otherNamesOf({ account, store }: Found): readonly string[] {
    const { name, aliases = [], takenNames = [] } = account;
    const realms = this.#realmsOf(store);
    if (realms.length === 0) {
      return aliases;
    }
    const qualified = [name, ...aliases].flatMap((each) => qualifiedNames(each, realms));
    return [...aliases, ...qualified.filter((each) => !takenNames.includes(each.toLowerCase()))];
  }

  #serviceRealms(): string[] {
    return this.#service.realms?.map((realm) => realm.toLowerCase()) ?? [];
  }

  /** A directory's accounts are not under a realm that another directory declares. */
  #realmsOf({ realms: own }: IdentityStore): string[] {
    const isUnclaimed = (realm: string): boolean => !this.#stores.some(({ realms }) => realms?.includes(realm));
    return own ? [...own, ...this.#serviceRealms().filter(isUnclaimed)] : this.#serviceRealms();
  }

  #ask(store: IdentityStore, name: UserName, byCertificate: boolean): Promise<Account | undefined> {
    const questions = questionsAbout(store.name, this.#service);
    return store.find(name, { byCertificate, station: this.#station, questions });
  }

  /**
   * Stores differ in the spellings that they take. So each store that passed the name by is asked again, under the
   * names that the later store has for the account.
   */
  async #earliest(found: Found, typed: UserName, byCertificate: boolean): Promise<Found> {
    const earlier = this.#stores.slice(0, this.#stores.indexOf(found.store));
    for (const store of earlier.filter((each) => !holdStrangers(each, found.store))) {
      for (const spelling of this.#spellings(found, typed, store)) {
        const account = await this.#ask(store, spelling, byCertificate);
        if (account) {
          this.#trace.note(`"${found.account.name}" in "${found.store.name}" is known to an earlier store`);
          return this.#earliest({ ...found, account, store }, typed, byCertificate);
        }
      }
    }
    return found;
  }

  #spellings(found: Found, typed: UserName, asked: IdentityStore): UserName[] {
    const { name, aliases = [] } = found.account;
    if (aliases.length > MAX_ALIASES) {
      throw new Refusal('AMBIGUOUS_USER', `"${name}" has more than ${MAX_ALIASES} other names`);
    }
    const own = [name, ...aliases];
    // A directory compares loosely and drops its own realms by itself. The internal store does neither.
    const further = asked.realms
      ? addressSpellings(name)
      : [...this.otherNamesOf(found), ...[...own, typed.full, typed.user].map(looseName)];
    const distinct = new Map([...own, ...further].map((spelling) => [fold(spelling), spelling]));
    distinct.delete(fold(typed.full));
    return [...distinct.values()].map(asked.realms ? parseUserName : literalUserName);
  }

  #admit(found: Found): Found {
    const { account, store } = found;
    this.#trace.identity = account.name;
    this.#trace.identityStore = store.name;
    this.#trace.note(`Found "${account.name}" in the store "${store.name}"`);
    if (account.barred) {
      throw account.barred;
    }
    if (account.groupsProblem) {
      this.#trace.note(`No rule tests its groups, which cannot be read: ${account.groupsProblem}`);
    }
    return found;
  }
}
