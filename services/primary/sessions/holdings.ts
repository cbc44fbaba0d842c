import { commonPrefixLength, formatIpPrefix, networkOf, parseIpPrefix } from '#radius';

/** An address or a prefix, and when a session had it. */
export interface Holding {
  readonly address: string;
  readonly from: number;
  /** Absent: to the end of the session. */
  readonly until?: number | undefined;
  /** The session had some of these addresses for some of this time. */
  readonly approximate?: true | undefined;
}

const MAX_HOLDINGS = 64;
/** These are never widened, so that no flood of new addresses can blur the ones before it. */
const FIRST_HOLDINGS = 32;

function byTime(left: Holding, right: Holding): number {
  return left.from - right.from;
}

function spanning(left: Holding, right: Holding): Pick<Holding, 'from' | 'until'> {
  const until = left.until === undefined || right.until === undefined ? undefined : Math.max(left.until, right.until);
  return { from: Math.min(left.from, right.from), until };
}

/** Whether the holding already says that the session had this address at that time. */
export function covers(holding: Holding, address: string, time: number): boolean {
  if (time < holding.from || time > (holding.until ?? time)) {
    return false;
  }
  const [outer, inner] = holding.approximate ? [holding.address, address].map(parseIpPrefix) : [];
  return outer && inner ? commonPrefixLength(outer, inner) === outer.length : holding.address === address;
}

/** In order of time, with one holding for each unbroken time that an address was held. */
export function joined(holdings: readonly Holding[]): Holding[] {
  const result: Holding[] = [];
  const latest = new Map<string, number>();
  for (const holding of holdings.toSorted(byTime)) {
    const key = `${holding.address} ${holding.approximate}`;
    const index = latest.get(key) ?? result.length;
    const before = result[index];
    if (before && (before.until ?? holding.from) >= holding.from) {
      result[index] = { ...before, ...spanning(before, holding) };
    } else {
      latest.set(key, result.push(holding) - 1);
    }
  }
  return result;
}

/**
 * Beyond the bound nothing is dropped, or a client could hide an address among many. The most alike become one
 * approximate holding, whose prefix and time cover theirs. All must be of one IP version.
 */
export function bounded(holdings: readonly Holding[]): readonly Holding[] {
  if (holdings.length <= MAX_HOLDINGS) {
    return holdings;
  }
  const sorted = holdings
    .slice(FIRST_HOLDINGS)
    .flatMap((holding) => {
      const prefix = parseIpPrefix(holding.address);
      return prefix ? { holding, prefix } : [];
    })
    .sort((left, right) => left.prefix.network.compare(right.prefix.network));
  const likeness = sorted.map(({ prefix }, index) => {
    const before = sorted[index - 1];
    return { index, length: before ? commonPrefixLength(before.prefix, prefix) : -1 };
  });
  const closest = likeness.sort((left, right) => right.length - left.length).slice(0, holdings.length - MAX_HOLDINGS);
  const joinsPrevious = new Set(closest.map(({ index }) => index));
  const kept: typeof sorted = [];
  for (const [index, next] of sorted.entries()) {
    const before = joinsPrevious.has(index) ? kept.pop() : undefined;
    if (before) {
      const length = commonPrefixLength(before.prefix, next.prefix);
      const prefix = { network: networkOf(next.prefix.network, length), length, hadHostBits: false };
      const times = spanning(before.holding, next.holding);
      kept.push({ prefix, holding: { address: formatIpPrefix(prefix), ...times, approximate: true } });
    } else {
      kept.push(next);
    }
  }
  return [...holdings.slice(0, FIRST_HOLDINGS), ...kept.map(({ holding }) => holding).sort(byTime)];
}
