import { isUtf8 } from 'node:buffer';
import type { PasswordChange, PasswordChangeResult } from '#bus';
import type { Configuration, User } from '#config';
import { Outage, Refusal } from '#events';
import { hmacSha256, md4, sameBytes, sameSecret } from '#openssl';
import { windows1252Bytes } from '#text';
import type {
  Account,
  ChapResponse,
  IdentityStore,
  NtCheck,
  NtPasswordChange,
  NtResponse,
  PasswordState,
} from '../../identity-store.ts';
import { decryptNewPassword, ntHash, oldHashEncryptedWithNew } from '../../mschap.ts';
import { provesNtHash, provesPassword } from '../../responses.ts';
import type { UserName } from '../../user-name.ts';

export type StorePassword = (change: PasswordChange) => Promise<PasswordChangeResult>;

function wrongPassword(user: User): Refusal {
  return new Refusal('WRONG_PASSWORD', `the password is not that of "${user.name}"`);
}

function whyBlocked(user: User, now: number): Refusal | undefined {
  if (user.disabled) {
    return new Refusal('ACCOUNT_DISABLED', `"${user.name}" is disabled`);
  }
  if (user.expires !== undefined && Date.parse(user.expires) <= now) {
    return new Refusal('ACCOUNT_EXPIRED', `"${user.name}" expired on ${user.expires}`);
  }
  return undefined;
}

/** Computed once for each user who logs in. A changed user is a new object, and so gets a new stamp. */
const passwordStamps = new WeakMap<User, string>();

class InternalAccount implements Account {
  readonly name: string;
  readonly groups: readonly string[];
  readonly machine: boolean;
  readonly blocked: Refusal | undefined;
  readonly hasPassword: boolean;
  readonly #storePassword: StorePassword;
  #user: User;

  constructor(user: User, now: number, storePassword: StorePassword) {
    this.name = user.name;
    this.groups = user.groups;
    this.machine = /^host\//i.test(user.name);
    this.blocked = whyBlocked(user, now);
    this.hasPassword = (user.password ?? user.ntHash) !== undefined;
    this.#user = user;
    this.#storePassword = storePassword;
  }

  get passwordStamp(): string {
    let stamp = passwordStamps.get(this.#user);
    if (stamp === undefined) {
      stamp = this.hasPassword ? hmacSha256(this.#hash(), Buffer.from(this.#state())).toString('base64', 0, 12) : '';
      passwordStamps.set(this.#user, stamp);
    }
    return stamp;
  }

  async checkPassword(password: Buffer): Promise<PasswordState> {
    const stored = this.#user.password;
    const matches =
      stored === undefined
        ? sameBytes(this.#hash(), ntHash(password.toString())) && isUtf8(password)
        : sameSecret(Buffer.from(stored), password);
    if (!matches || password.length === 0) {
      throw wrongPassword(this.#user);
    }
    return this.#state();
  }

  async checkChap(chap: ChapResponse): Promise<PasswordState> {
    if (this.#user.password === undefined) {
      throw new Refusal('NO_USABLE_CREDENTIAL', `the password of "${this.name}" is not stored as text`);
    }
    const encodings = [Buffer.from(this.#user.password), windows1252Bytes(this.#user.password) ?? []].flat();
    if (!encodings.some((bytes) => provesPassword(chap, bytes))) {
      throw wrongPassword(this.#user);
    }
    return this.#state();
  }

  async checkNtResponse(proof: NtResponse): Promise<NtCheck> {
    const hash = this.#hash();
    if (!provesNtHash(proof, hash)) {
      throw wrongPassword(this.#user);
    }
    return this.#user.passwordExpired ? { state: 'expired' } : { state: 'current', hashHash: md4(hash) };
  }

  async changeNtPassword({ encryptedPassword, encryptedHash, proof }: NtPasswordChange): Promise<Buffer> {
    const oldHash = this.#hash();
    const password = decryptNewPassword(encryptedPassword, oldHash);
    const newHash = ntHash(password ?? '');
    const provesOld = sameBytes(oldHashEncryptedWithNew(oldHash, newHash), encryptedHash);
    const provesNew = provesNtHash(proof, newHash);
    if (password === undefined || !provesOld || !provesNew) {
      throw new Refusal(
        'PASSWORD_CHANGE_FAILED',
        'the change does not verify; wpa_supplicant causes this when the new password is not ASCII',
      );
    }
    await this.#store(password);
    return md4(newHash);
  }

  async changePassword(oldPassword: Buffer, newPassword: Buffer): Promise<void> {
    await this.checkPassword(oldPassword);
    if (!isUtf8(newPassword)) {
      throw new Refusal('PASSWORD_CHANGE_FAILED', 'the new password is not UTF-8');
    }
    await this.#store(newPassword.toString());
  }

  async #store(newPassword: string): Promise<void> {
    const result = await this.#storePassword({ user: this.name, oldNtHash: this.#hash().toString('hex'), newPassword });
    if (!result.stored && result.cause === 'unavailable') {
      throw new Outage('PASSWORD_CHANGE_FAILED', result.detail, true);
    }
    if (!result.stored) {
      throw new Refusal(
        result.cause === 'policy' ? 'PASSWORD_POLICY_VIOLATED' : 'PASSWORD_CHANGE_FAILED',
        result.detail,
      );
    }
    this.#user = { ...this.#user, password: newPassword, ntHash: undefined, passwordExpired: false };
  }

  #state(): PasswordState {
    return this.#user.passwordExpired ? 'expired' : 'current';
  }

  #hash(): Buffer {
    const { password, ntHash: hex } = this.#user;
    if (password !== undefined) {
      return ntHash(password);
    }
    if (hex === undefined) {
      throw new Refusal('NO_USABLE_CREDENTIAL', `"${this.name}" has no password`);
    }
    return Buffer.from(hex, 'hex');
  }
}

/** The `users` of one revision. */
export class InternalStore implements IdentityStore {
  readonly name = 'internal';
  readonly #configuration: Configuration;
  readonly #now: () => number;
  readonly #storePassword: StorePassword;

  constructor(configuration: Configuration, now: () => number, storePassword: StorePassword) {
    this.#configuration = configuration;
    this.#now = now;
    this.#storePassword = storePassword;
  }

  /** An account whose name includes the realm takes precedence over one with the bare name. */
  async find(name: UserName): Promise<Account | undefined> {
    const user = this.#configuration.get('users', name.full) ?? this.#configuration.get('users', name.user);
    return user && new InternalAccount(user, this.#now(), this.#storePassword);
  }
}
