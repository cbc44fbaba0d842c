// Private keys in a cluster that has nodes of the first release, which cannot open wrapped ones: `make test-upgrade`.
import { join, resolve } from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { NodeKey } from '#keystore';
import { type Load, logIn, startLoad } from '../lab/clients/login-load.ts';
import { apply, emptyCluster, type LabCluster } from '../lab/eapwarden/cluster.ts';
import { EAPWARDEN } from '../lab/eapwarden/server.ts';
import { privateKeysOpenTo } from '../lab/eapwarden/stream-reader.ts';
import { eapolTest } from '../lab/peers/eapol-test.ts';
import { run } from '../lab/process.ts';
import { scratchFolder } from '../lab/scratch.ts';
import { PASSWORD, Site } from '../lab/sites/site.ts';
import { until } from '../lab/wait.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const EARLIER = resolve(process.env.EARLIER_RELEASE, 'bin/eapwarden.js');
const IN_THE_CLEAR = ['deployment', 'serverCertificate'];
const site = new Site();
const config = site.config(
  { default: { protocols: { peap: {} } } },
  { certificatePolicy: { warnBeforeExpiry: '10d' } },
);
const backup = [join(scratchFolder(), 'backup'), '--password', 'a long backup password'];
let cluster: LabCluster;
let load: Load<{ outcome: string }>;
let changes = 0;

const openToClusterKey = () => privateKeysOpenTo(cluster.nats, cluster.node('n1'), { opener: NodeKey.generate() });
const earlierCli = (...args: string[]) => run(process.execPath, [EARLIER, ...args]);
const heldBackBy = (names: string) =>
  cluster.node('p1').line({ outcome: 'keys not wrapped', detail: new RegExp(`removed: ${names}$`) });

async function restart(name: string, program: string) {
  await cluster.node(name).stop();
  await cluster.restart(name, { program });
}

async function expectChangeToReach(primary: string, ...names: string[]) {
  const identity = `user-${++changes}`;
  await apply(cluster.node(primary), { users: { name: identity, password: PASSWORD, groups: ['staff'] } });
  await cluster.converged(primary, ...names);
  for (const port of cluster.ports(...names)) {
    expect(await eapolTest(port, { ...site.tunnel('PEAP', 'auth=MSCHAPV2'), identity })).toMatchObject({
      passed: true,
    });
  }
}

beforeAll(async () => {
  cluster = await emptyCluster();
  await cluster.start('p1', { role: 'primary', config, program: EARLIER });
  await Promise.all(['n1', 'n2'].map((name) => cluster.start(name, { program: EARLIER })));
  expect(await earlierCli('backup', '--out', ...backup, '--data', cluster.node('p1').dataDir)).toMatchObject({
    status: 0,
  });
  await restart('n1', EAPWARDEN);
  load = startLoad(1, () => logIn(cluster.node('n1').authPort));
});
afterAll(async () => {
  await load?.stop();
  await cluster?.close();
});

test('an old node holds the wrapping back, also if it is down while the primary restarts', async () => {
  await cluster.node('n2').stop();
  await restart('p1', EAPWARDEN);
  await heldBackBy('"n2"');
  expect(await openToClusterKey()).toEqual(IN_THE_CLEAR);
  await cluster.restart('n2');
  await expectChangeToReach('p1', 'n1', 'n2');
  expect((await cluster.node('p1').admin('status')).stdout).toContain('Nothing needs attention');
});

test('once the last node is upgraded, the keys in the clear leave the stream', async () => {
  await restart('n2', EAPWARDEN);
  await expect.poll(openToClusterKey).toEqual([]);
  await expectChangeToReach('p1', 'n1', 'n2');
});

test.each(['runtime', 'primary'] as const)('an old %s node can still join, until it is removed', async (role) => {
  await cluster.start(`old-${role}`, { role, program: EARLIER });
  await expectChangeToReach('p1', 'n1', `old-${role}`);
  await heldBackBy(`"old-${role}"`);
  expect(await openToClusterKey()).toEqual(IN_THE_CLEAR);
  await cluster.node(`old-${role}`).stop();
  expect(await cluster.node('p1').admin('nodes', 'remove', `old-${role}`, '--yes')).toMatchObject({ status: 0 });
  await expect.poll(openToClusterKey).toEqual([]);
});

test("a member's mere report of being old gets it no key, and the log names the way out", async () => {
  await cluster.node('n2').stop();
  const downgraded = cluster.launch('n2', { dir: cluster.node('n2').dir, program: EARLIER });
  await cluster.node('p1').line({ outcome: 'node too old', detail: /"n2".*nodes replace/ });
  await expect.poll(async () => (await cluster.node('p1').admin('status')).stdout).toContain('upgrade this node');
  expect(await openToClusterKey()).toEqual([]);
  await downgraded.stop();
});

test('a key that has travelled in the clear counts as known, even to a node that never served it', async () => {
  const { stdout } = await cluster.node('p1').admin('nodes', 'remove', 'n2', '--yes', '--compromised', '--json');
  expect(stdout).toContain("the private key of the deployment's self-signed certificate");
});

test('no login was lost', async () => {
  const outcomes = (await load.stop()).map(({ outcome }) => outcome);
  expect(new Set(outcomes)).toEqual(new Set(['accept']));
});

test('a downgrade restores the backup, and deletes the revision stream', async () => {
  await Promise.all(['p1', 'n1'].map((name) => cluster.node(name).stop()));
  await cluster.nats.withConnection(async (connection) =>
    (await jetstreamManager(connection)).streams.delete('EAPWARDEN_REVISIONS'),
  );
  const dir = scratchFolder();
  expect(await earlierCli('restore', ...backup, '--data', join(dir, 'data'))).toMatchObject({ status: 0 });
  const restored = await cluster.restart('p1', { dir, program: EARLIER });
  await until('p1 was active', () => restored.lines.some(({ outcome }) => outcome === 'active'));
  await cluster.restart('n1', { program: EARLIER });
  await expectChangeToReach('p1', 'n1');
});
