import { z } from 'zod';
import { ApiError } from '#api';
import type { PrimaryPeers } from '../cluster/primary-peers.ts';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import { resourceIdOf } from '../store/state.ts';
import { RecentSignInAddresses } from './recent-sign-in-addresses.ts';
import { Throttle } from './throttle.ts';
import { hashBearer } from './tokens.ts';

const TRIES_PER_ACCOUNT = 5;
const TRIES_PER_ADDRESS = 20;
const TRY_TOPIC = 'password-try';
const SUCCESS_TOPIC = 'password-success';

const passwordTry = z.object({ account: z.string(), address: z.string() });
const success = passwordTry.extend({ name: z.string() });

export type PasswordTry = z.output<typeof passwordTry>;

/** Limits password guesses. Every primary that can be reached counts each try, and any of them can refuse it. */
export class SignInThrottle {
  readonly #revisions: RevisionWriter;
  readonly #peers: PrimaryPeers | undefined;
  readonly #accounts: Throttle;
  readonly #addresses: Throttle;
  readonly #recentAddresses = new RecentSignInAddresses();

  constructor(revisions: RevisionWriter, peers: PrimaryPeers | undefined, now: () => number) {
    this.#revisions = revisions;
    this.#peers = peers;
    this.#accounts = new Throttle(TRIES_PER_ACCOUNT, now);
    this.#addresses = new Throttle(TRIES_PER_ADDRESS, now);
    revisions.onRevision((state) => this.#recentAddresses.keepOnly((name) => state.get('admins', name) !== undefined));
    peers?.answerJson(TRY_TOPIC, passwordTry, (attempt) => this.#count(attempt));
    peers?.answerJson(SUCCESS_TOPIC, success, (attempt) => this.#forgive(attempt));
  }

  /** Counts a try before its password is checked, or throws if it must wait. */
  async admit(name: string, address: string): Promise<PasswordTry> {
    const attempt = { account: this.#accountKey(name, address), address };
    const waitMs = this.#count(attempt) || (await this.#countElsewhere(attempt));
    if (waitMs > 0) {
      throw new ApiError('RESOURCE_EXHAUSTED', `too many failed sign-ins; try again in ${Math.ceil(waitMs / 1000)} s`);
    }
    return attempt;
  }

  async succeeded(attempt: PasswordTry, name: string): Promise<void> {
    this.#forgive({ ...attempt, name });
    await this.#peers?.askAll(SUCCESS_TOPIC, { ...attempt, name }, z.null());
  }

  /** Returns the wait. A try that must wait is not counted. */
  #count({ account, address }: PasswordTry): number {
    const waitMs = Math.max(this.#accounts.waitMs(account), this.#addresses.waitMs(address));
    if (waitMs === 0) {
      this.#accounts.countTry(account);
      this.#addresses.countTry(address);
    }
    return waitMs;
  }

  async #countElsewhere(attempt: PasswordTry): Promise<number> {
    const { answers = [] } = (await this.#peers?.askAll(TRY_TOPIC, attempt, z.number())) ?? {};
    return Math.max(0, ...answers);
  }

  #forgive({ account, address, name }: z.output<typeof success>): void {
    this.#accounts.forget(account);
    this.#addresses.undoTry(address);
    this.#recentAddresses.add(name, address);
  }

  /**
   * An address that signed in before is throttled separately, so that guesses from elsewhere cannot lock the account
   * out.
   */
  #accountKey(name: string, address: string): string {
    const key = hashBearer(resourceIdOf({ kind: 'admins', name }));
    const admin = this.#revisions.state.get('admins', name);
    return admin && this.#recentAddresses.has(admin.name, address) ? `${key} ${address}` : key;
  }
}
