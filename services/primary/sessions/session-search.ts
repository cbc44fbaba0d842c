import { setImmediate } from 'node:timers/promises';
import type { SessionFilter } from '#api';
import { canonicalMac } from '#config';
import { formatIpAddress, parseIpAddress } from '#radius';
import { readTime } from '../history/login-filter.ts';
import { paced } from '../pace.ts';
import { invalidField } from '../problems.ts';
import type { LiveSessions } from './live-sessions.ts';
import { FILTER_NAMES, fieldTest, idIn, searchText, type TextTest } from './search-text.ts';
import type { Session } from './session.ts';
import type { SessionBook } from './session-book.ts';

const MAX_PATTERN_LENGTH = 256;
const SESSIONS_PER_TURN = 10_000;
const SEARCH_MS = 1000;

type Test = (session: Session) => boolean;

export interface SessionMatcher {
  readonly since: number;
  readonly fitsText: TextTest;
  /** Absent if the filter names no time. */
  readonly fitsTime: Test | undefined;
  readonly matches: Test;
}

/** The pattern as typed, and as sessions would spell the same MAC or IP address. */
function spellings(pattern: string): string[] {
  const address = parseIpAddress(pattern);
  const partOfMac = /^[0-9a-f*]*(:[0-9a-f*]*)+$/i.test(pattern) ? pattern.replaceAll(':', '-') : undefined;
  const other = canonicalMac(pattern) ?? (address ? formatIpAddress(address) : partOfMac);
  return other === undefined ? [pattern] : [pattern, other];
}

export function compileSessionFilter(filter: Partial<SessionFilter> = {}): SessionMatcher {
  const tests: TextTest[] = [];
  for (const name of FILTER_NAMES) {
    const pattern = filter[name] ?? '';
    if (pattern.length > MAX_PATTERN_LENGTH) {
      throw invalidField('filter', `a filter is at most ${MAX_PATTERN_LENGTH} characters long`);
    }
    if (pattern !== '') {
      const patterns = spellings(pattern).map((spelling) => (name === 'text' ? `*${spelling}*` : spelling));
      tests.push(fieldTest(name, patterns));
    }
  }
  const since = readTime('since', filter.since ?? '', 0);
  const until = readTime('until', filter.until ?? '', Number.POSITIVE_INFINITY);
  const fitsText: TextTest = (text) => tests.every((test) => test(text));
  const fitsTime: Test = (session) => session.startedAt <= until && (session.end?.at ?? since) >= since;
  return {
    since,
    fitsText,
    fitsTime: filter.since || filter.until ? fitsTime : undefined,
    matches: (session) => fitsTime(session) && (tests.length === 0 || fitsText(searchText(session))),
  };
}

/** In reverse order. It lets waiting packets through now and then. */
async function sift<Item>(items: Iterable<Item>, wanted: (item: Item) => boolean): Promise<Item[]> {
  const found: Item[] = [];
  let seen = 0;
  for (const item of items) {
    if (wanted(item)) {
      found.push(item);
    }
    if (++seen % SESSIONS_PER_TURN === 0) {
      await setImmediate();
    }
  }
  return found.reverse();
}

/** Roughly newest first. */
export function findLive(live: LiveSessions, matches: Test): Promise<Session[]> {
  return sift(live.all(), matches);
}

/** The greatest `count` below `before`, in order. It sorts only those that might be among them. */
function greatestOf(texts: readonly string[], before: string, count: number): string[] {
  const best = (candidates: string[]): string[] => candidates.sort().reverse().slice(0, count);
  let kept: string[] = [];
  let floor = '';
  for (const text of texts) {
    if (text > floor && text < before && kept.push(text) === 4 * count) {
      kept = best(kept);
      floor = kept.at(-1) ?? '';
    }
  }
  return best(kept);
}

/** How many match, and the newest `count` of them whose id is below `before`. */
export async function searchLive(
  live: LiveSessions,
  { fitsText, fitsTime }: SessionMatcher,
  before: string,
  count: number,
): Promise<{ matching: number; newest: Session[] }> {
  const isOnline = (text: string, test: Test = () => true): boolean => {
    const session = live.get(idIn(text));
    return session !== undefined && test(session);
  };
  const found = await sift(live.searchTexts(), (text) => fitsText(text) && (!fitsTime || isOnline(text, fitsTime)));
  // One that ended meanwhile must not take a place, or the page would look like the last.
  let newest = greatestOf(found, before, count);
  if (!newest.every((text) => isOnline(text))) {
    newest = greatestOf(
      found.filter((text) => isOnline(text)),
      before,
      count,
    );
  }
  return { matching: found.length, newest: newest.flatMap((text) => live.get(idIn(text)) ?? []) };
}

/** Offers each match to `take` until that refuses one or a second has passed, and gives the token to go on with. */
export async function searchEnded(
  book: SessionBook,
  matcher: SessionMatcher,
  pageToken: string,
  take: (session: Session) => boolean,
): Promise<string> {
  if (!/^([0-9a-f]{12}\/[0-9a-f]{24})?$/.test(pageToken)) {
    throw invalidField('page_token', 'the page token is not one that this call gave');
  }
  const since = Math.max(matcher.since, book.keepFrom);
  const deadline = performance.now() + SEARCH_MS;
  let passed = pageToken;
  for await (const { position, session } of paced(book.store.ended(pageToken || '~'))) {
    if ((session.end?.at ?? 0) < since) {
      break;
    }
    if (matcher.matches(session) && !take(session)) {
      return passed;
    }
    passed = position;
    if (performance.now() > deadline) {
      return passed;
    }
  }
  return '';
}
