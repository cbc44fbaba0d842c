import { expect, test } from 'vitest';
import { Drop } from './drop.ts';
import { RECENT_DROPS_MS, RecentDrops } from './recent-drops.ts';

test('many senders of one kind leave room for another, and all are forgotten in time', () => {
  let now = 0;
  const recent = new RecentDrops(() => now);
  recent.add(new Drop('BAD_MESSAGE_AUTHENTICATOR', 'wrong secret', 'library'), '192.0.2.1');
  for (const host of [...Array(100).keys(), 99, 98]) {
    recent.add(new Drop('UNKNOWN_NETWORK_DEVICE', 'unknown'), `198.51.100.${host}`);
  }
  const senders = recent.report().drops.map(({ deviceAddress }) => deviceAddress);
  expect(senders).toEqual([...[98, 99, 97, 96].map((host) => `198.51.100.${host}`), '192.0.2.1']);
  now = RECENT_DROPS_MS;
  expect(recent.report().drops).toEqual([]);
});
