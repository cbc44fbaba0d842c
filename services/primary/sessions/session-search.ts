import { setImmediate } from 'node:timers/promises';
import type { SessionFilter } from '#api';
import { canonicalMac } from '#config';
import { textMatcher } from '#policy';
import { formatIpAddress, parseIpAddress } from '#radius';
import { readTime } from '../history/login-filter.ts';
import { paced } from '../pace.ts';
import { invalidField } from '../problems.ts';
import type { LiveSessions } from './live-sessions.ts';
import type { Session } from './session.ts';
import type { SessionBook } from './session-book.ts';
import { shownSessionId, vlanOf } from './session-message.ts';

const MAX_PATTERN_LENGTH = 256;
const SESSIONS_PER_TURN = 10_000;
const SEARCH_MS = 1000;

type Field = (session: Session) => string | undefined;
type Test = (session: Session) => boolean;

const FIELDS = {
  identity: [({ login }) => login?.identity, ({ place }) => place.userName],
  station: [({ place }) => place.station],
  device: [
    ({ device }) => device,
    ({ place }) => place.sender,
    ({ place }) => place.nasAddress,
    ({ place }) => place.nasIdentifier,
  ],
  address: [({ place }) => place.address, ({ place }) => place.ipv6Address],
  ssid: [({ place }) => place.ssid],
  vlan: [vlanOf],
  port: [({ place }) => place.port],
  session: [({ id }) => id, shownSessionId],
} as const satisfies Record<string, readonly Field[]>;

const { session: _ids, ...DESCRIPTIVE_FIELDS } = FIELDS;

export interface SessionMatcher {
  readonly since: number;
  readonly matches: Test;
}

/** The pattern as typed, and as sessions would spell the same MAC or IP address. */
function spellings(pattern: string): string[] {
  const address = parseIpAddress(pattern);
  const partOfMac = /^[0-9a-f*]*(:[0-9a-f*]*)+$/i.test(pattern) ? pattern.replaceAll(':', '-') : undefined;
  const other = canonicalMac(pattern) ?? (address ? formatIpAddress(address) : partOfMac);
  return other === undefined ? [pattern] : [pattern, other];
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
  for (const name of [...(Object.keys(FIELDS) as (keyof typeof FIELDS)[]), 'text'] as const) {
    const pattern = filter[name] ?? '';
    if (pattern.length > MAX_PATTERN_LENGTH) {
      throw invalidField('filter', `a filter is at most ${MAX_PATTERN_LENGTH} characters long`);
    }
    if (pattern !== '') {
      const patterns = spellings(pattern).map((spelling) => (name === 'text' ? `*${spelling}*` : spelling));
      tests.push(anyField(name === 'text' ? Object.values(DESCRIPTIVE_FIELDS).flat() : FIELDS[name], patterns));
    }
  }
  const since = readTime('since', filter.since ?? '', 0);
  const until = readTime('until', filter.until ?? '', Number.POSITIVE_INFINITY);
  return {
    since,
    matches: (session) =>
      session.startedAt <= until && (session.end?.at ?? since) >= since && tests.every((test) => test(session)),
  };
}

/** Newest first. It lets waiting packets through now and then. */
export async function findLive(live: LiveSessions, matches: Test): Promise<Session[]> {
  const found: Session[] = [];
  let seen = 0;
  for (const session of live.all()) {
    if (matches(session)) {
      found.push(session);
    }
    if (++seen % SESSIONS_PER_TURN === 0) {
      await setImmediate();
    }
  }
  return found.sort((left, right) => (left.id < right.id ? -1 : 1)).reverse();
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
