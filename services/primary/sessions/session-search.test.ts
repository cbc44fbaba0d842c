import { expect, test } from 'vitest';
import { LiveSessions } from './live-sessions.ts';
import { compileSessionFilter, searchLive } from './session-search.ts';

const idOf = (number) => number.toString(16).padStart(24, '0');

function online(places) {
  const live = new LiveSessions();
  for (const [number, place] of places.entries()) {
    const session = { id: idOf(number), device: 'campus', nas: 'nas', acctSessionId: `acct${number}` };
    live.put({ ...session, startedAt: number * 60_000, place: { sender: '192.0.2.1', ...place } });
  }
  return live;
}

async function numbersFor(live, filter, before = '~', count = 100) {
  const { newest } = await searchLive(live, compileSessionFilter(filter), before, count);
  return newest.map(({ id }) => Number.parseInt(id, 16));
}

test.each([
  [{ identity: 'zoë' }, [0]],
  [{ ssid: 'guest' }, [0]],
  [{ identity: 'ZWguestZ' }, [1]],
  [{ identity: 'z*guest*' }, [1]],
  [{ ssid: '*' }, [0]],
  [{ text: 'zo*guest' }, []],
  [{ text: 'guest' }, [1, 0]],
  [{ text: 'acct1' }, []],
  [{ session: 'ACCT1' }, [1]],
  [{ session: idOf(2) }, [2]],
  [{ device: '192.0.2.1', until: '1970-01-01T00:01:00Z' }, [1, 0]],
])('%j looks at its own fields, one value at a time', async (filter, expected) => {
  const live = online([{ userName: 'ZOE\u0308', ssid: 'Guest' }, { userName: 'ZWguestZ' }, {}]);
  expect(await numbersFor(live, filter)).toEqual(expected);
});

test('a page stays full when its sessions end during the search', async () => {
  const live = online(Array(10_000).fill({}));
  const searching = numbersFor(live, {}, idOf(9000), 3);
  live.remove(live.get(idOf(8999)));
  expect(await searching).toEqual([8998, 8997, 8996]);
});
