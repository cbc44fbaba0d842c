import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { ApiError } from '#api';
import { sameSecret } from '#openssl';
import type { PrimaryPeers } from '../cluster/primary-peers.ts';
import type { State } from '../store/state.ts';

const LIFE_MS = 60 * 60_000;
const TOPIC = 'setup-link';

function hasOwnerWithPassword(state: State): boolean {
  return state.list('admins').some(({ role, passwordHash }) => role === 'owner' && passwordHash !== undefined);
}

function digestOf(code: string): string {
  return createHash('sha256').update(code).digest('hex');
}

function refuse(): never {
  const advice = 'sign in, or if there is no owner yet, restart the server for a new one';
  throw new ApiError('UNAUTHENTICATED', `this link is wrong, used or more than an hour old; ${advice}`);
}

/**
 * The one-time code, printed in the server's output, with which the first owner is created. It is kept in memory only,
 * and another primary asks the one that printed it.
 */
export class SetupLink {
  readonly #now: () => number;
  readonly #peers: PrimaryPeers | undefined;
  #issued: { code: string; expires: number } | undefined;

  constructor(peers: PrimaryPeers | undefined, now: () => number) {
    this.#now = now;
    this.#peers = peers;
    peers?.answerJson(TOPIC, z.string(), (digest) => this.#isLive(digest));
  }

  /** Undefined if an owner can sign in already. */
  issue(state: State): string | undefined {
    const code = randomBytes(24).toString('base64url');
    this.#issued = hasOwnerWithPassword(state) ? undefined : { code, expires: this.#now() + LIFE_MS };
    return this.#issued?.code;
  }

  async require(code: string, state: State): Promise<void> {
    if (hasOwnerWithPassword(state)) {
      refuse();
    }
    const digest = digestOf(code);
    if (!this.#isLive(digest) && !(await this.#peers?.askAll(TOPIC, digest, z.boolean()))?.answers.includes(true)) {
      refuse();
    }
  }

  /** Revocation is permanent: removing the owner later does not make the link work again. */
  revokeIfOwnerExists(state: State): void {
    if (this.#issued && hasOwnerWithPassword(state)) {
      this.#issued = undefined;
    }
  }

  #isLive(digest: string): boolean {
    const issued = this.#issued;
    return (
      issued !== undefined &&
      this.#now() < issued.expires &&
      sameSecret(Buffer.from(digestOf(issued.code)), Buffer.from(digest))
    );
  }
}
