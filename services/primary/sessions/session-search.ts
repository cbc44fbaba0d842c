import { setImmediate } from 'node:timers/promises';
import type { SessionFilter } from '#api';
import { canonicalMac } from '#config';
import { fold, textMatcher } from '#policy';
import { formatIpAddress, parseIpAddress } from '#radius';
import { readTime } from '../history/login-filter.ts';
import { paced } from '../pace.ts';
import { invalidField } from '../problems.ts';
import type { LiveSessions } from './live-sessions.ts';
import type { Session } from './session.ts';
import type { SessionBook } from './session-book.ts';
import { DESCRIPTIVE_FIELDS, FIELDS, type Field } from './session-fields.ts';

const MAX_PATTERN_LENGTH = 256;
const SESSIONS_PER_TURN = 10_000;
const SEARCH_MS = 1000;

type Test = (session: Session) => boolean;

export interface SessionMatcher {
  readonly since: number;
  /** The search text of any matching session holds one piece of each of these. */
  readonly clues: readonly (readonly string[])[];
  readonly matches: Test;
}

/** The pattern as typed, and as sessions would spell the same MAC or IP address. */
function spellings(pattern: string): string[] {
  const address = parseIpAddress(pattern);
  const partOfMac = /^[0-9a-f*]*(:[0-9a-f*]*)+$/i.test(pattern) ? pattern.replaceAll(':', '-') : undefined;
  const other = canonicalMac(pattern) ?? (address ? formatIpAddress(address) : partOfMac);
  return other === undefined ? [pattern] : [pattern, other];
}

function longestLiteral(pattern: string): string {
  return fold(pattern)
    .split('*')
    .reduce((longest, piece) => (piece.length > longest.length ? piece : longest));
}

function anyField(fields: readonly Field[], patterns: readonly string[]): Test {
  const fits = textMatcher(patterns);
  // Neighbours often share a value, such as the device's name.
  const tests = fields.map((field): Test => {
    let last: string | undefined;
    let verdict = false;
    return (session) => {
      const value = field(session);
      if (value !== last) {
        last = value;
        verdict = value !== undefined && fits(value);
      }
      return verdict;
    };
  });
  return (session) => tests.some((test) => test(session));
}

export function compileSessionFilter(filter: Partial<SessionFilter> = {}): SessionMatcher {
  const tests: Test[] = [];
  const clues: string[][] = [];
  for (const name of [...(Object.keys(FIELDS) as (keyof typeof FIELDS)[]), 'text'] as const) {
    const pattern = filter[name] ?? '';
    if (pattern.length > MAX_PATTERN_LENGTH) {
      throw invalidField('filter', `a filter is at most ${MAX_PATTERN_LENGTH} characters long`);
    }
    if (pattern !== '') {
      const patterns = spellings(pattern).map((spelling) => (name === 'text' ? `*${spelling}*` : spelling));
      tests.push(anyField(name === 'text' ? DESCRIPTIVE_FIELDS : FIELDS[name], patterns));
      clues.push(name === 'session' ? [''] : patterns.map(longestLiteral));
    }
  }
  const since = readTime('since', filter.since ?? '', 0);
  const until = readTime('until', filter.until ?? '', Number.POSITIVE_INFINITY);
  return {
    since,
    clues,
    matches: (session) =>
      session.startedAt <= until && (session.end?.at ?? since) >= since && tests.every((test) => test(session)),
  };
}

/** Roughly newest first. It lets waiting packets through now and then. */
export async function findLive(
  live: LiveSessions,
  matches: Test,
  clues: SessionMatcher['clues'] = [],
): Promise<Session[]> {
  const found: Session[] = [];
  let seen = 0;
  for (const { session, text } of live.listed()) {
    if (clues.every((pieces) => pieces.some((piece) => text.includes(piece))) && matches(session)) {
      found.push(session);
    }
    if (++seen % SESSIONS_PER_TURN === 0) {
      await setImmediate();
    }
  }
  return found.reverse();
}

/** The newest `count` whose id is below `before`, in order. It sorts only those that might be among them. */
export function newestOf(sessions: readonly Session[], before: string, count: number): Session[] {
  const best = (candidates: Session[]): Session[] =>
    candidates.sort((left, right) => (left.id < right.id ? 1 : -1)).slice(0, count);
  let kept: Session[] = [];
  let floor = '';
  for (const session of sessions) {
    if (session.id > floor && session.id < before && kept.push(session) === 4 * count) {
      kept = best(kept);
      floor = kept.at(-1)?.id ?? '';
    }
  }
  return best(kept);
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
