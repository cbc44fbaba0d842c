import { z } from 'zod';

export const IDLE_MS = 30 * 60_000;
export const LIFE_MS = 12 * 60 * 60_000;
const OPEN_PER_ACCOUNT = 20;
const ENDED_PER_ACCOUNT = 100;

const signIn = z.object({
  /** A digest of the bearer token. */
  id: z.string(),
  began: z.number(),
  /** The revision at which the password was checked. */
  revision: z.number(),
  lastUsed: z.number(),
  ended: z.boolean(),
});

export const accountRecord = z.object({
  /** A digest of the account's name and password hash, and of the deployment's signing key. */
  credential: z.string(),
  /** Every sign-in that began by this time has ended. It stands for the ended ones that no longer fit. */
  endedUntil: z.number(),
  /** The last revision at which the account was disabled. Every sign-in from before it has ended. */
  disabledAt: z.number(),
  /** The newest is first. */
  signIns: z.array(signIn),
});

export type SignIn = z.output<typeof signIn>;
export type AccountRecord = z.output<typeof accountRecord>;

export function recordOf(credential: string, fields: Partial<AccountRecord> = {}): AccountRecord {
  return { credential, endedUntil: 0, disabledAt: 0, signIns: [], ...fields };
}

/** The part of a record that stays true, however old it is. */
export function endingsOf(record: AccountRecord): AccountRecord {
  return { ...record, signIns: record.signIns.filter(({ ended }) => ended) };
}

/** Combines two primaries' views of an account. No merge reopens a sign-in, in whatever order the views arrive. */
export function mergeRecords(left: AccountRecord, right: AccountRecord, now: number): AccountRecord {
  const byId = new Map<string, SignIn>();
  for (const one of [...left.signIns, ...right.signIns]) {
    const other = byId.get(one.id) ?? one;
    byId.set(one.id, { ...other, lastUsed: Math.max(one.lastUsed, other.lastUsed), ended: one.ended || other.ended });
  }
  const disabledAt = Math.max(left.disabledAt, right.disabledAt);
  const newestFirst = [...byId.values()]
    .filter(({ began, revision }) => now - began <= LIFE_MS && revision >= disabledAt)
    .sort((one, other) => other.began - one.began || (one.id < other.id ? -1 : 1));
  for (const excess of newestFirst.filter(({ ended }) => !ended).slice(OPEN_PER_ACCOUNT)) {
    excess.ended = true;
  }
  const firstDropped = newestFirst.filter(({ ended }) => ended)[ENDED_PER_ACCOUNT];
  const endedUntil = Math.max(left.endedUntil, right.endedUntil, firstDropped?.began ?? 0);
  const signIns = newestFirst.filter(({ began }) => began > endedUntil);
  return { credential: left.credential, endedUntil, disabledAt, signIns };
}
