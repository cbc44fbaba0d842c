import { entryInList, type ListLookup, lookUpInLists } from '#openssl';
import type { Issuer } from './issuer.ts';
import { buildsOn, compareNumbers, isDelta, isSameSeries, type RevocationList } from './revocation-list.ts';
import { timeText, type Unavailable, unavailable, type Verdict } from './verdict.ts';

/** What is held of one series of lists. */
export interface HeldLists {
  readonly base: RevocationList | undefined;
  readonly delta: RevocationList | undefined;
  /** A verified delta that does not fit the base. It vouches for nobody, but whom it names is revoked. */
  readonly unfitDelta?: RevocationList | undefined;
  /** Whether the base is incomplete without a delta. */
  readonly needsDelta: boolean;
  /** When the wait for a missing list began. */
  readonly wantedSince: number;
  /** Why the last attempt to get a list failed. */
  readonly problem: string | undefined;
  /** Present until the first attempt has ended. */
  readonly firstAttempt?: Promise<void> | undefined;
}

interface Lookup extends Omit<ListLookup, 'consulted'> {
  readonly consulted: readonly RevocationList[];
  /** Deltas that OpenSSL would have read in place of their base. */
  readonly setAside: readonly RevocationList[];
}

function because({ problem }: HeldLists): string {
  return problem ? ` (${problem})` : '';
}

/** When the base or its delta runs out. Undefined if neither names a date. */
export function nextUpdateOf({ base, delta, needsDelta }: HeldLists): number | undefined {
  const dates = [base?.nextUpdate, needsDelta ? delta?.nextUpdate : undefined].filter((date) => date !== undefined);
  return dates.length > 0 ? Math.min(...dates) : undefined;
}

/** Why these lists cannot vouch for anyone at this time. */
export function shortcomingOf(held: HeldLists, now: number): Unavailable | undefined {
  const nextUpdate = nextUpdateOf(held);
  if (!held.base) {
    return unavailable(`there is no CRL${because(held)}`, held.wantedSince);
  }
  if (nextUpdate !== undefined && nextUpdate <= now) {
    const which = nextUpdate === held.base.nextUpdate ? 'CRL' : 'delta CRL';
    return unavailable(`the ${which} expired on ${timeText(nextUpdate)}${because(held)}`, nextUpdate);
  }
  return held.needsDelta && !held.delta
    ? unavailable(`there is no delta CRL${because(held)}`, held.wantedSince)
    : undefined;
}

/** A list that is as new as the delta already holds its entries. */
function isSuperseded(delta: RevocationList, by: RevocationList): boolean {
  return by.number !== undefined && isSameSeries(delta, by) && compareNumbers(delta, by) <= 0;
}

function unmergedDelta(held: HeldLists, { consulted, setAside }: Lookup): Unavailable | undefined {
  const { base, delta } = held;
  if (!base || !delta || consulted.includes(delta) || isSuperseded(delta, base)) {
    return undefined;
  }
  // It was searched by serial number instead.
  if (setAside.includes(delta) && buildsOn(delta, base)) {
    return undefined;
  }
  const cause = `the delta CRL, made for list ${delta.baseNumber}, cannot be merged with list ${base.number}`;
  return unavailable(cause + because(held), delta.thisUpdate);
}

function lookUp(certificate: Buffer, lists: readonly RevocationList[], setAside: RevocationList[] = []): Lookup {
  const handles = lists.map(({ handle }) => handle);
  const lookup = lookUpInLists(certificate, handles);
  const consulted = lookup.consulted.flatMap((index) => lists[index] ?? []);
  // Older OpenSSL takes a delta that is limited to some reasons for a complete list, and then never looks at its base.
  const bases = consulted.filter((list) => !isDelta(list));
  const alone = consulted.filter((list) => isDelta(list) && !bases.some((base) => isSameSeries(base, list)));
  if (alone.length === 0) {
    return { ...lookup, consulted, setAside };
  }
  const others = lists.filter((list) => !alone.includes(list));
  return lookUp(certificate, others, [...setAside, ...alone]);
}

/** `signers` may sign a list for this certificate: its issuer, and that CA's other keys further up the path. */
export function crlVerdict(
  certificate: Buffer,
  signers: readonly Issuer[],
  series: readonly HeldLists[],
  now: number,
): Verdict {
  const mayRevoke = (list: RevocationList | undefined): list is RevocationList =>
    signers.some(({ identity }) => identity === list?.signer.identity);
  const lists = series.flatMap(({ base, delta }) => [base, delta]).filter(mayRevoke);
  const lookup = lookUp(certificate, lists);
  const { consulted } = lookup;
  const unread = series
    .flatMap(({ delta, unfitDelta }) => [delta, unfitDelta])
    .filter(mayRevoke)
    .filter((delta) => !consulted.some((list) => isSuperseded(delta, list)));
  // Even a stale list proves a revocation, and so does a delta that was not merged.
  const entry = lookup.revoked ?? unread.map(({ handle }) => entryInList(certificate, handle)).find(Boolean);
  if (entry) {
    return { kind: 'revoked', entry };
  }
  if (lookup.errors.length > 0) {
    const missing = series.find(({ base }) => !base);
    const cause = lists.length > 0 ? 'no CRL at hand covers it' : 'there is no CRL from that CA';
    return (missing && shortcomingOf(missing, now)) ?? unavailable(cause);
  }
  const shortcomings = series
    .filter(({ base }) => base && consulted.includes(base))
    .map((held) => shortcomingOf(held, now) ?? unmergedDelta(held, lookup))
    .filter((shortcoming) => shortcoming !== undefined);
  return shortcomings.sort((one, other) => (one.since ?? 0) - (other.since ?? 0))[0] ?? { kind: 'good' };
}
