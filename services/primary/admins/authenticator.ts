import { ApiError } from '#api';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import type { Admin } from '../store/private-kinds.ts';
import { passwordMatches } from './password-hash.ts';
import { SignInThrottle } from './sign-in-throttle.ts';
import { type SignInParts, SignIns } from './sign-ins/sign-ins.ts';
import { findToken, hasExpired } from './tokens.ts';

function refusePassword(): never {
  throw new ApiError('UNAUTHENTICATED', 'wrong name or password');
}

/** Authenticates API callers, by an API token, a sign-in or a password. */
export class Authenticator {
  readonly signIns: SignIns;
  readonly #revisions: RevisionWriter;
  readonly #now: () => number;
  readonly #throttle: SignInThrottle;

  constructor(parts: SignInParts) {
    const { revisions, cluster, now } = parts;
    this.signIns = new SignIns(parts);
    this.#revisions = revisions;
    this.#now = now;
    this.#throttle = new SignInThrottle(revisions, cluster?.peers, now);
  }

  identify(bearer: string, unattended = false): Admin {
    const { state } = this.#revisions;
    const token = findToken(state, bearer);
    if (token && hasExpired(token, this.#now())) {
      throw new ApiError('UNAUTHENTICATED', `token ${token.name} expired at ${token.expires}`);
    }
    const name = token?.admin ?? this.signIns.use(bearer, unattended)?.name;
    const admin = name === undefined ? undefined : state.get('admins', name);
    if (!admin) {
      const cause = bearer ? 'the token is wrong, revoked or expired' : 'this call needs a token';
      throw new ApiError('UNAUTHENTICATED', cause);
    }
    if (admin.disabled) {
      throw new ApiError('UNAUTHENTICATED', `the account "${admin.name}" is disabled`);
    }
    return admin;
  }

  async checkPassword(name: string, password: string, address: string): Promise<Admin> {
    const attempt = await this.#throttle.admit(name, address);
    const hash = this.#revisions.state.get('admins', name)?.passwordHash;
    if (await passwordMatches(password, hash)) {
      await this.#throttle.succeeded(attempt, this.#enabledAdmin(name, hash).name);
      return this.#enabledAdmin(name, hash);
    }
    return refusePassword();
  }

  /** The account may change during each wait, so it is read again afterwards. */
  #enabledAdmin(name: string, hash: string | undefined): Admin {
    const admin = this.#revisions.state.get('admins', name);
    return admin && !admin.disabled && admin.passwordHash === hash ? admin : refusePassword();
  }
}
