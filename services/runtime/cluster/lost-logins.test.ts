import { expect, test } from 'vitest';
import { LostLogins } from './lost-logins.ts';
import { Peers } from './peers.ts';

const heartbeat = (count, instance = 'aa'.repeat(8)) => ({ instance, node: 'n1', count, peerHost: '', peerPort: 0 });

/** What is reported of a login whose node stopped answering just after a heartbeat. */
async function reportsAfter(event, { idleMs = 60_000, isCutOff = false } = {}) {
  const peers = new Peers();
  const lost = new LostLogins({ peers, isCutOff: () => isCutOff, claim: async () => true });
  const reports = [];
  const login = { state: 's', owner: heartbeat(1).instance, idleMs, reportLost: (detail) => reports.push(detail) };
  peers.recordHeartbeat(heartbeat(1));
  lost.watch(login);
  lost.tick();
  event(peers);
  for (let ticks = 0; ticks < 50; ticks++) {
    peers.tick(true);
    lost.tick();
  }
  await new Promise(setImmediate);
  return reports;
}

test('a login is lost once its node is known to have ended, though that takes some seconds to show', async () => {
  const restart = (peers) => peers.recordHeartbeat(heartbeat(1, 'bb'.repeat(8)));
  expect(await reportsAfter(restart)).toEqual(['its node "n1" has ended']);
});

test('silence loses a login only after its timeout, and not if this node may be the one that is cut off', async () => {
  expect(await reportsAfter(() => {})).toEqual([]);
  expect(await reportsAfter(() => {}, { idleMs: 0 })).toEqual([expect.stringMatching(/silent/)]);
  expect(await reportsAfter(() => {}, { idleMs: 0, isCutOff: true })).toEqual([]);
});

test('a login whose node is heard again is left to that node', async () => {
  expect(await reportsAfter((peers) => peers.recordHeartbeat(heartbeat(2)), { idleMs: 0 })).toEqual([]);
});
