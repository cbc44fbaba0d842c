// Logins that need no NATS, with each packet sent to the next node.
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { hasSucceeded } from '#supplicant';
import { logIn, startLoad } from '../../lab/clients/login-load.ts';
import { apply, type LabCluster, listNodes, metric, probeWithText, statusSays } from '../../lab/eapwarden/cluster.ts';
import { startWiredCluster, type WiredCluster } from '../../lab/eapwarden/wired-cluster.ts';
import { eapolTest } from '../../lab/peers/eapol-test.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';
import { until } from '../../lab/wait.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const site = new Site();
const RUNTIMES = ['n1', 'n2', 'n3'];
const ALL = ['p1', ...RUNTIMES];
const PEAP = site.tunnel('PEAP', 'auth=MSCHAPV2');
const staff = (name, rest = {}) => ({ name, password: PASSWORD, groups: ['staff'], ...rest });
let cluster: WiredCluster;
let lab: LabCluster;
let front: number;

beforeAll(async () => {
  const config = site.config({ default: { protocols: { peap: {}, pap: {} } } });
  cluster = await startWiredCluster({ p1: { role: 'primary', config }, n1: {}, n2: {}, n3: {} });
  lab = cluster.lab;
  front = await lab.balancePerPacket(...RUNTIMES);
});
afterAll(() => cluster?.close());

const pap = async (node, user) => (await logIn(lab.node(node).authPort, { method: 'pap', user })).outcome;
const change = (users) => until('a change was taken', () => apply(lab.node('p1'), { users }));

/** Runs logins from before the fault until after its repair. `during` waits until the cluster has noticed the fault. */
async function expectNoLoginLost(inject, during) {
  await lab.converged(...ALL);
  await lab.meshed(...ALL);
  const earlier = new Set(lab.lines({ event: 'auth' }));
  const events = () => lab.lines({ event: 'auth' }).filter((line) => !earlier.has(line));
  const load = startLoad(2, () => logIn(front).then(hasSucceeded, () => false));
  onTestFinished(async () => void (await load.stop()));
  const moreLogins = async () => {
    const done = load.results.length;
    await until('more logins had ended', () => load.results.length >= done + 10);
  };
  await moreLogins();
  const repair = await inject();
  try {
    await during();
    await moreLogins();
    expect((await eapolTest(front, PEAP)).passed).toBe(true);
    for (const name of RUNTIMES) {
      expect(await probeWithText(lab.node(name))).toEqual({ status: 200, text: 'ready' });
    }
  } finally {
    await repair();
  }
  await statusSays(lab.node('p1'));
  expect((await load.stop()).filter((passed) => !passed)).toHaveLength(0);
  await expect.poll(() => events().length).toBe(load.results.length + 1);
  expect(events().filter(({ outcome }) => outcome !== 'accept')).toEqual([]);
}

const allLackNats = () => statusSays(lab.node('p1'), ...ALL.map((name) => new RegExp(`^${name}: NATS: `)));

test('no login is lost with NATS killed', () =>
  expectNoLoginLost(async () => {
    await lab.nats.kill();
    return () => lab.nats.start();
  }, allLackNats));

test('no login is lost with NATS frozen', () =>
  expectNoLoginLost(() => {
    lab.nats.process.pause();
    return () => lab.nats.process.resume();
  }, allLackNats));

test('no login is lost with one node cut off from NATS, and it gets changes and new keys from its peers', async () => {
  await lab.start('spare');
  await lab.node('spare').stop();
  await expectNoLoginLost(
    () => cluster.cut(['n2'], 'nats'),
    async () => {
      expect((await statusSays(lab.node('p1'), /^n2: NATS: /)).filter((text) => !text.startsWith('n2: '))).toEqual([]);
      expect(await lab.node('p1').admin('nodes', 'remove', 'spare', '--yes')).toMatchObject({ status: 0 });
      const revision = await change(staff('while-cut'));
      await lab.node('n2').line({ event: 'cluster', outcome: 'revision from a peer', revision });
      await expect
        .poll(() => listNodes(lab.node('p1')))
        .toContainEqual(expect.objectContaining({ name: 'n2', revision, health: 'degraded' }));
    },
  );
  expect(await pap('n2', 'while-cut')).toBe('accept');
});

test("no login is lost when one node's peer connections are cut: NATS carries its packets", () =>
  expectNoLoginLost(
    () => cluster.cut(['n2'], 'peers'),
    async () => {
      await statusSays(lab.node('p1'), /^n1: peer port: only NATS reaches "n2"/, /^n2: peer port: only NATS reaches/);
      expect(await metric(lab.node('n2'), 'eapwarden_peer_paths{path="nats"}')).toBe(3);
      expect(await metric(lab.node('n2'), 'eapwarden_peer_port_blocked')).toBe(1);
    },
  ));

test('a password change that no primary can take gets no reject', async () => {
  await change(staff('expired', { passwordExpired: true }));
  await lab.converged(...ALL);
  await lab.nats.kill();
  onTestFinished(async () => void (await lab.nats.start()));
  const { outcome, station } = await logIn(front, { user: 'expired', newPassword: 'a Brand new one 42' }, 1500);
  expect(outcome).not.toMatch(/accept|reject/);
  expect(await lab.logins(station)).toMatchObject([{ outcome: 'abandoned', reason: 'PASSWORD_CHANGE_FAILED' }]);
});

test('with NATS and the primary away, a node that restarts takes the revision from a peer', async () => {
  await change([staff('kept'), staff('while-cut', { disabled: true })]);
  await lab.converged(...ALL);
  await Promise.all([lab.nats.kill(), lab.node('p1').stop('SIGKILL'), lab.node('n1').stop('SIGKILL')]);
  await lab.restart('n1', { token: null });
  expect([await pap('n1', 'kept'), await pap('n1', 'while-cut')]).toEqual(['accept', 'reject']);
  await lab.meshed(...RUNTIMES);
  expect((await eapolTest(front, PEAP)).passed).toBe(true);
});

test('when every node restarts without NATS, the runtime nodes take the revision from the primary', async () => {
  await Promise.all(RUNTIMES.map((name) => lab.node(name).stop('SIGKILL')));
  await Promise.all(ALL.map((name) => lab.restart(name)));
  expect([await pap('n3', 'kept'), await pap('n3', 'while-cut')]).toEqual(['accept', 'reject']);
  await lab.meshed(...ALL);
  expect((await eapolTest(front, PEAP)).passed).toBe(true);
  await allLackNats();
});
