// The only primary has lost its volume. Each way out that its message names is followed here.
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { NodeService } from '#api';
import { hasSucceeded } from '#supplicant';
import { type Load, logIn, startLoad } from '../../lab/clients/login-load.ts';
import {
  apply,
  callApi,
  JOIN_TOKEN,
  type LabCluster,
  type NodeOptions,
  probe,
  probeWithText,
  startCluster,
} from '../../lab/eapwarden/cluster.ts';
import { eapwarden, type LabServer } from '../../lab/eapwarden/server.ts';
import { freePort } from '../../lab/ports.ts';
import { scratchFolder } from '../../lab/scratch.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const site = new Site();
const config = site.config({ default: { protocols: { peap: {} } } });
const staff = (name) => ({ users: { name, password: PASSWORD, groups: ['staff'] } });
const WAYS_OUT = /start that one.*old node\.key.*"eapwarden restore BACKUP".*new --cluster-name/;
const backup = join(scratchFolder(), 'backup');
const backupPassword = ['--password', 'a long backup password'];
let cluster: LabCluster;
let oneTimeToken: string;
let load: Load<boolean>;
/** The runtime node that the logins go to. */
let serving = 'n1';

const p1 = () => cluster.node('p1');
const outcomeOf = async (user, node = 'n1') => (await logIn(cluster.node(node).authPort, { user })).outcome;
const launchEmpty = (options: NodeOptions = {}) => cluster.launch('p1', { role: 'primary', config, ...options });

/** A new volume that has only the node key of `old`. */
function volumeWithKeyOf(old: LabServer): string {
  const dir = scratchFolder();
  mkdirSync(join(dir, 'data'));
  copyFileSync(join(old.dataDir, 'node.key'), join(dir, 'data', 'node.key'));
  return dir;
}

async function expectNothingLost(newUser: string): Promise<void> {
  await apply(p1(), staff(newUser));
  await cluster.converged('p1', 'n1');
  expect([await outcomeOf('after-backup'), await outcomeOf(newUser)]).toEqual(['accept', 'accept']);
  expect(cluster.lines({ event: 'cluster', outcome: 'joined', node: 'n1' })).toHaveLength(1);
  expect((await p1().admin('status')).stdout).toMatch(/p1 +primary +healthy/);
}

beforeAll(async () => {
  cluster = await startCluster(config, ['n1']);
  ({ token: oneTimeToken } = await callApi(p1(), NodeService.method.createJoinToken, {}));
  expect(await p1().admin('backup', '--out', backup, ...backupPassword)).toMatchObject({ status: 0 });
  await apply(p1(), staff('after-backup'));
  await cluster.converged('p1', 'n1');
  load = startLoad(1, async () => hasSucceeded(await logIn(cluster.node(serving).authPort)));
  await p1().stop('SIGKILL');
});
afterAll(async () => {
  await load?.stop();
  await cluster?.close();
});

test('an empty primary names the ways out with any token or none, and overwrites nothing', async () => {
  const metricsPort = await freePort();
  const waiting = [
    launchEmpty({ args: ['--metrics-port', String(metricsPort)] }),
    launchEmpty({ token: oneTimeToken }),
  ];
  const withoutToken = launchEmpty({ token: null });
  expect([await withoutToken.exited, withoutToken.stderr]).toEqual([1, expect.stringMatching(WAYS_OUT)]);
  await expect
    .poll(() => probeWithText({ metricsPort }))
    .toEqual({ status: 503, text: expect.stringMatching(WAYS_OUT) });
  for (const server of waiting) {
    await server.line({ event: 'cluster', outcome: 'waiting', detail: WAYS_OUT });
    await server.stop('SIGKILL');
    expect(server.lines.filter(({ event }) => event === 'revision')).toEqual([]);
  }
  expect([await probe(cluster.node('n1')), await outcomeOf('after-backup')]).toEqual([200, 'accept']);
});

test('a backup restores it, with the changes since, but not over another node key', async () => {
  const restore = (dir) => eapwarden('restore', backup, ...backupPassword, '--data', join(dir, 'data'));
  const dir = scratchFolder();
  const [empty, ownKey, otherKey] = await Promise.all(
    [dir, volumeWithKeyOf(p1()), volumeWithKeyOf(cluster.node('n1'))].map(restore),
  );
  expect([empty.status, ownKey.status, otherKey.stderr]).toEqual([0, 0, expect.stringContaining('with another key')]);
  await cluster.restart('p1', { dir, token: oneTimeToken });
  await expectNothingLost('after-restore');
});

test('its node.key alone restores it, also after a restore and with no token', async () => {
  await p1().stop();
  await cluster.restart('p1', { dir: volumeWithKeyOf(p1()), token: null });
  await expectNothingLost('after-key');
});

test('another primary that has its data lets it join again under its name', async () => {
  await cluster.start('p2', { role: 'primary', config, token: oneTimeToken });
  await cluster.converged('p1', 'p2');
  await cluster.node('p2').stop();
  await p1().stop();
  await Promise.all([cluster.start('p1', { role: 'primary', config }), cluster.restart('p2', { token: JOIN_TOKEN })]);
  await expectNothingLost('after-standby');
});

test('with nothing left it waits even on an empty JetStream, and a new cluster takes the nodes one by one', async () => {
  await p1().stop();
  await cluster.node('p2').stop();
  const renamed = ['--cluster-name', 'second'];
  await Promise.all([
    cluster.start('p1', { role: 'primary', config, args: renamed }),
    cluster.start('n2', { args: renamed }),
  ]);
  expect([await outcomeOf('after-backup', 'n1'), await outcomeOf('after-backup', 'n2')]).toEqual(['accept', 'reject']);

  serving = 'n2';
  await cluster.nats.wipe();
  await cluster.nats.start();
  const empty = launchEmpty();
  await empty.line({ event: 'cluster', outcome: 'waiting', detail: WAYS_OUT });
  await empty.stop('SIGKILL');

  await cluster.node('n1').stop();
  await cluster.start('n1', { args: renamed });
  await cluster.converged('p1', 'n1', 'n2');
  expect(await outcomeOf('alice')).toBe('accept');
  expect(new Set(await load.stop())).toEqual(new Set([true]));
});
