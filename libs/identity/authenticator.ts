import { type AccessService, canonicalMac } from '#config';
import { type LoginTrace, Refusal } from '#events';
import type { CertificateDetails } from '#openssl';
import { certificateField } from '#policy';
import type { AdmittedCertificate, ClientTrust } from '#trust';
import { needsAccount, requireMapping } from './certificate-mapping.ts';
import type {
  Account,
  ChapResponse,
  IdentityStore,
  NtPasswordChange,
  NtResponse,
  PasswordState,
} from './identity-store.ts';
import { type AddressProof, checkAddressProof } from './mab.ts';
import { literalUserName, parseUserName, type UserName } from './user-name.ts';
import { type Evidence, type IdentityFacts, VerifiedIdentity } from './verified-identity.ts';

type SupposedIdentity = Omit<IdentityFacts, 'evidence'>;

interface Found {
  readonly account: Account;
  readonly store: string;
  readonly given: string;
}

export interface NtSuccess {
  readonly identity: VerifiedIdentity;
  readonly hashHash: Buffer;
}

/** The old password was proved but has expired. Only a change can still make this login succeed. */
export class ExpiredPassword<Change, Success> extends Refusal {
  readonly change: (change: Change) => Promise<Success>;

  constructor({ name, mustChange }: Account, change: (change: Change) => Promise<Success>) {
    super(
      mustChange ? 'PASSWORD_MUST_CHANGE' : 'PASSWORD_EXPIRED',
      `the password of "${name}" ${mustChange ? 'must be changed' : 'has expired'}`,
    );
    this.change = change;
  }
}

export function refuseIfExpired<Success>(result: Success | ExpiredPassword<never, unknown>): Success {
  if (result instanceof ExpiredPassword) {
    throw result;
  }
  return result;
}

function provedByPassword({ account, store, given }: Found): VerifiedIdentity {
  const { name, groups, machine, machineMethods } = account;
  const evidence: Evidence = { kind: 'password', name: given, store, stamp: account.passwordStamp };
  return new VerifiedIdentity({ name, store, groups, machine, machineMethods, certificate: undefined, evidence });
}

/** Checks one login's credentials against its access service's stores. A failure throws a Refusal or an Outage. */
export class Authenticator {
  readonly #service: AccessService;
  readonly #stores: readonly IdentityStore[];
  readonly #trace: LoginTrace;
  readonly #station: string;

  constructor(service: AccessService, stores: readonly IdentityStore[], trace: LoginTrace, station = '') {
    this.#station = station;
    this.#service = service;
    this.#stores = stores;
    this.#trace = trace;
  }

  async password(
    name: string,
    password: Buffer,
  ): Promise<VerifiedIdentity | ExpiredPassword<Buffer, VerifiedIdentity>> {
    const found = await this.#require(name);
    if ((await found.account.checkPassword(password)) === 'current') {
      return provedByPassword(found);
    }
    return new ExpiredPassword(found.account, async (newPassword: Buffer) => {
      await found.account.changePassword(password, newPassword);
      this.#trace.note('The password was changed');
      return provedByPassword(found);
    });
  }

  async chap(name: string, chap: ChapResponse): Promise<VerifiedIdentity> {
    const found = await this.#require(name);
    this.#requireCurrent(found, await found.account.checkChap(chap));
    return provedByPassword(found);
  }

  async ntResponse(name: string, proof: NtResponse): Promise<NtSuccess | ExpiredPassword<NtPasswordChange, NtSuccess>> {
    const found = await this.#require(name);
    const check = await found.account.checkNtResponse(proof);
    if (check.state === 'current') {
      return { identity: provedByPassword(found), hashHash: check.hashHash };
    }
    return new ExpiredPassword(found.account, async (change: NtPasswordChange) => {
      const hashHash = await found.account.changeNtPassword(change);
      this.#trace.note('The password was changed');
      return { identity: provedByPassword(found), hashHash };
    });
  }

  /** MAC authentication bypass. */
  async address(mac: string, proof: AddressProof): Promise<VerifiedIdentity> {
    const found = await this.#requireAddress(mac);
    this.#requireCurrent(found, await checkAddressProof(found.account, mac, proof));
    return new VerifiedIdentity({ ...provedByPassword(found).facts, machine: false, evidence: { kind: 'address' } });
  }

  async certificate({ leaf, chain }: AdmittedCertificate): Promise<VerifiedIdentity> {
    return new VerifiedIdentity({ ...(await this.supposeCertificate(leaf)), evidence: { kind: 'certificate', chain } });
  }

  /** Whom a name would stand for, were its password right. It proves nothing, so no login can be accepted on it. */
  async suppose(name: string, byAddress: boolean): Promise<SupposedIdentity> {
    const found = await (byAddress ? this.#requireAddress(name) : this.#require(name));
    if (!byAddress && !found.account.hasPassword) {
      throw new Refusal('NO_USABLE_CREDENTIAL', `"${found.account.name}" has no password`);
    }
    return { ...provedByPassword(found).facts, machine: found.account.machine && !byAddress };
  }

  /** The same for a certificate, or for the name that one would hold. */
  async supposeCertificate(given: CertificateDetails | string): Promise<SupposedIdentity> {
    const profile = this.#service.certificateProfile;
    const field = profile.username;
    const leaf = typeof given === 'string' ? undefined : given;
    const [principal] = typeof given === 'string' ? [given] : certificateField(given, field);
    if (!principal) {
      throw new Refusal('CERTIFICATE_FIELD_MISSING', `the certificate "${leaf?.subject}" has no ${field}`);
    }
    const name = field === 'subject' || field === 'issuer' ? literalUserName(principal) : parseUserName(principal);
    this.#admitName(name);
    const found = profile.account === 'ignored' ? undefined : await this.#find(name, true);
    if (!found && needsAccount(profile)) {
      throw this.#unknown(principal);
    }
    if (found && leaf) {
      requireMapping(leaf, found.account, profile);
    }
    return {
      name: found?.account.name ?? principal,
      store: found?.store,
      groups: found?.account.groups ?? [],
      machine: found?.account.machine ?? false,
      // A computer's name with no account behind it makes no machine, but is held to the machines' methods.
      machineMethods: found
        ? found.account.machineMethods
        : this.#stores.map((store) => store.machineMethodsFor?.(name)).find(Boolean),
      certificate: leaf,
    };
  }

  /** Checks an earlier login's evidence against today's accounts and trust. */
  async again(evidence: Evidence, trust: ClientTrust): Promise<VerifiedIdentity> {
    if (evidence.kind === 'certificate') {
      return this.certificate(await trust.admitAgain(evidence.chain));
    }
    if (evidence.kind === 'address') {
      throw new Refusal('NO_USABLE_CREDENTIAL', 'a MAC address earns no session');
    }
    const found = await this.#require(evidence.name);
    if (found.store !== evidence.store || found.account.passwordStamp !== evidence.stamp) {
      throw new Refusal('WRONG_PASSWORD', `the password of "${found.account.name}" has changed or expired since`);
    }
    return provedByPassword(found);
  }

  async #requireAddress(mac: string): Promise<Found> {
    if (canonicalMac(mac) === undefined) {
      throw new Refusal('UNKNOWN_USER', 'the name is not a MAC address');
    }
    return this.#require(mac);
  }

  async #require(given: string): Promise<Found> {
    const name = parseUserName(given);
    this.#admitName(name);
    const found = await this.#find(name, false);
    if (!found) {
      throw this.#unknown(given);
    }
    return found;
  }

  /** The first store that knows the name decides. One that cannot answer ends the search. */
  async #find(name: UserName, byCertificate: boolean): Promise<Found | undefined> {
    for (const store of this.#stores) {
      const account = await store.find(name, { byCertificate, station: this.#station });
      if (account) {
        this.#trace.identity = account.name;
        this.#trace.identityStore = store.name;
        this.#trace.note(`Found "${account.name}" in the store "${store.name}"`);
        if (account.barred) {
          throw account.barred;
        }
        return { account, store: store.name, given: name.full };
      }
    }
    return undefined;
  }

  #admitName(name: UserName): void {
    this.#trace.identity = name.full;
    this.#trace.identityStore = undefined;
    const allowed = this.#service.realms;
    for (const qualifier of allowed ? [name.domain, name.realm] : []) {
      if (qualifier !== undefined && !allowed?.some((realm) => realm.toLowerCase() === qualifier.toLowerCase())) {
        throw new Refusal('REALM_NOT_ALLOWED', `"${qualifier}" is not among the realms of "${this.#service.name}"`);
      }
    }
  }

  #requireCurrent({ account }: Found, state: PasswordState): void {
    if (state === 'expired') {
      throw new Refusal('PASSWORD_EXPIRED', `the password of "${account.name}" has expired`);
    }
  }

  #unknown(name: string): Refusal {
    return new Refusal('UNKNOWN_USER', `"${name}" is not in ${this.#service.identityStores.join(' or ')}`);
  }
}
