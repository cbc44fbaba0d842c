import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Admin } from '../../store/private-kinds.ts';
import type { State } from '../../store/state.ts';
import { type AccountRecord, mergeRecords, recordOf, type SignIn } from './account-record.ts';

export const CREDENTIAL_BYTES = 16;

/** The signing key changes when a compromised primary is removed, and that primary may have seen or made any token. */
export function credentialOf(state: State, { name, passwordHash }: Admin): string {
  const fields = JSON.stringify([name, passwordHash, state.get('clusterSecrets')?.signingKey]);
  return createHash('sha256').update(fields).digest().toString('hex', 0, CREDENTIAL_BYTES);
}

export interface Row {
  readonly record: AccountRecord;
  /** Rises with each change to the table. */
  readonly change: number;
}

/** The sign-ins that this primary knows of, with one record for each account's current credential. */
export class SignInTable {
  readonly #now: () => number;
  /** By credential, in the order of their last change. */
  readonly #rows = new Map<string, Row>();
  readonly #credentialsById = new Map<string, string>();
  #admins = new Map<string, Admin>();
  #changes = 0;

  constructor(state: State, now: () => number) {
    this.#now = now;
    this.follow(state);
  }

  /** Ends the sign-ins of every account that is gone or disabled, or whose credential has changed. */
  follow(state: State): void {
    this.#admins = new Map(state.list('admins').map((admin) => [credentialOf(state, admin), admin]));
    for (const credential of this.#rows.keys()) {
      if (!this.#admins.has(credential)) {
        this.#remove(credential);
      }
    }
    for (const [credential, { disabled }] of this.#admins) {
      if (disabled) {
        // After a forced promotion the revision may be below the one that the sign-ins carry.
        const { disabledAt } = this.record(credential);
        this.merge(recordOf(credential, { disabledAt: disabledAt > state.revision ? disabledAt + 1 : state.revision }));
      }
    }
  }

  record(credential: string): AccountRecord {
    return this.#rows.get(credential)?.record ?? recordOf(credential);
  }

  find(id: string): { admin: Admin; credential: string; signIn: SignIn } | undefined {
    const credential = this.#credentialsById.get(id) ?? '';
    const admin = this.#admins.get(credential);
    const signIn = this.record(credential).signIns.find((known) => known.id === id);
    return admin && signIn && { admin, credential, signIn };
  }

  /** A record for a credential that is not current is ignored. */
  merge(received: AccountRecord): void {
    const { credential } = received;
    const known = this.record(credential);
    const record = mergeRecords(known, received, this.#now());
    if (this.#admins.has(credential) && !isDeepStrictEqual(record, known)) {
      this.#remove(credential);
      this.#rows.set(credential, { record, change: ++this.#changes });
      for (const { id } of record.signIns) {
        this.#credentialsById.set(id, credential);
      }
    }
  }

  endAll(): void {
    for (const { record } of this.changedSince(0)) {
      this.merge({ ...record, signIns: record.signIns.map((signIn) => ({ ...signIn, ended: true })) });
    }
  }

  changedSince(change: number): Row[] {
    return [...this.#rows.values()].filter((row) => row.change > change);
  }

  #remove(credential: string): void {
    for (const { id } of this.record(credential).signIns) {
      this.#credentialsById.delete(id);
    }
    this.#rows.delete(credential);
  }
}
