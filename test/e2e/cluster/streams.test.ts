// The streams follow NATS's real number of servers and its real room, and `status` says what falls short.
import { jetstreamManager } from '@nats-io/jetstream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { account, listSessions } from '../../lab/clients/accounting.ts';
import { logIn, startLoad } from '../../lab/clients/login-load.ts';
import { apply, LabCluster } from '../../lab/eapwarden/cluster.ts';
import type { LabServer } from '../../lab/eapwarden/server.ts';
import { type LabNats, startNats, startNatsCluster } from '../../lab/peers/nats.ts';
import { startRedis } from '../../lab/peers/redis.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';
import { until } from '../../lab/wait.ts';

vi.setConfig({ testTimeout: 300_000 });

const PATIENT = { timeout: 90_000, interval: 500 };
const config = new Site().config({ default: { protocols: { peap: {} } } });

async function clusterOn(servers: LabNats[]): Promise<LabCluster> {
  const cluster = new LabCluster(servers[0], await startRedis());
  cluster.args.push('--nats', servers.map(({ url }) => url).join(','));
  onTestFinished(async () => void (await Promise.all([cluster.close(), ...servers.map((server) => server.kill())])));
  return cluster;
}

async function status(cluster: LabCluster): Promise<string> {
  return (await cluster.node('p1').admin('status')).stdout;
}

async function gauges(node: LabServer, name: string): Promise<number[]> {
  const page = await (await fetch(`http://127.0.0.1:${node.metricsPort}/metrics`)).text();
  return [...page.matchAll(new RegExp(`^${name}\\{.*\\} (.*)$`, 'gm'))].map(([, value]) => Number(value));
}

/** NATS 2.9 reports a new replica as current before that is so. */
function hasLeaseAndRevisions(server: LabNats): boolean {
  return (
    server.hasOnDisk('KV_EAPWARDEN_LEASE', '"node":"p1"') &&
    server.hasOnDisk('EAPWARDEN_REVISIONS', 'revisions.head.keys')
  );
}

function startSession(node: LabServer, id: string): Promise<boolean> {
  return account(node, 'Start', { 'Acct-Session-Id': id }, { timeoutSeconds: 1 });
}

async function sessionIds(cluster: LabCluster): Promise<unknown[]> {
  return (await listSessions(cluster.node('p1'))).map(({ acctSessionId }) => acctSessionId).sort();
}

test('streams with one replica get three and keep their messages, and then any one NATS server may fail', async () => {
  const servers = await startNatsCluster(3);
  const cluster = await clusterOn(servers);
  await Promise.all([
    cluster.start('p1', { role: 'primary', config, args: ['--nats-replicas', '1'] }),
    cluster.start('n1'),
  ]);
  await until('a record was acknowledged', () => startSession(cluster.node('n1'), 'first'));
  await expect.poll(() => gauges(cluster.node('p1'), 'eapwarden_stream_replicas'), PATIENT).toEqual([1, 1, 1, 1]);
  await cluster.node('p1').stop();
  expect(await startSession(cluster.node('n1'), 'queued')).toBe(true);

  const primary = await cluster.restart('p1', { args: [] });
  const load = startLoad(1, () => logIn(primary.authPort));
  await primary.linesLike({ outcome: 'replicas raised' }, 4);
  for (const [index, server] of servers.entries()) {
    await expect.poll(() => gauges(primary, 'eapwarden_stream_replicas'), PATIENT).toEqual([3, 3, 3, 3]);
    await until('every replica had its messages', () => servers.every(hasLeaseAndRevisions));
    await server.kill();
    const user = `user${index}`;
    const change = () => apply(primary, { users: { name: user, password: PASSWORD, groups: ['staff'] } });
    await until('a change was taken', change, {
      seen: () => servers.map(({ process }) => process?.output().slice(-2000)),
    });
    await cluster.node('n1').stop();
    const restarted = await cluster.restart('n1');
    await cluster.converged('p1', 'n1');
    expect(await logIn(restarted.authPort, { user })).toMatchObject({ outcome: 'accept' });
    await until('a record was acknowledged', () => startSession(restarted, `without-s${index}`));
    await expect.poll(() => sessionIds(cluster), PATIENT).toContain(`without-s${index}`);
    await expect.poll(() => status(cluster), PATIENT).toContain(`the replica on s${index} is offline`);
    await expect.poll(() => gauges(primary, 'eapwarden_stream_replicas'), PATIENT).toEqual([2, 2, 2, 2]);
    await server.start();
  }

  const outcomes = (await load.stop()).map(({ outcome }) => outcome);
  expect(new Set(outcomes)).toEqual(new Set(['accept']));
  expect(await sessionIds(cluster)).toEqual(['first', 'queued', 'without-s0', 'without-s1', 'without-s2']);
  await expect.poll(() => status(cluster), PATIENT).toContain('Nothing needs attention');
});

test('a store of 600 MB takes every stream, and status names a stream that is full or cannot be created', async () => {
  const nats = await startNats('', '600MB');
  const cluster = await clusterOn([nats]);
  const [primary, runtime] = await Promise.all([cluster.start('p1', { role: 'primary', config }), cluster.start('n1')]);
  await until('a record was acknowledged', () => startSession(runtime, 'fits'));
  expect(await logIn(runtime.authPort)).toMatchObject({ outcome: 'accept' });
  await expect.poll(() => sessionIds(cluster), PATIENT).toEqual(['fits']);
  await expect.poll(() => status(cluster), PATIENT).toMatch(/1 accepted.*Nothing needs attention/s);

  // The primary would drain the stream, so it is filled on a subject that nobody reads.
  await nats.withConnection(async (connection) => {
    const manager = await jetstreamManager(connection);
    await manager.jetstream().publish('eapwarden.records.other', Buffer.alloc(9900));
    await manager.streams.update('EAPWARDEN_RECORDS', { max_bytes: 10_200 });
  });
  await until('a record was refused', async () => !(await startSession(runtime, 'refused')));
  await expect.poll(() => status(cluster), PATIENT).toContain('p1: stream EAPWARDEN_RECORDS: full or nearly so');
  expect(await status(cluster)).toMatch(/n1: accounting is not acknowledged: EAPWARDEN_RECORDS .*maximum bytes/);

  // Another application takes the room of the stream.
  primary.process.kill('SIGSTOP');
  await nats.withConnection(async (connection) => {
    const { streams } = await jetstreamManager(connection);
    await streams.delete('EAPWARDEN_RECORDS');
    for (const name of ['EAPWARDEN_REVISIONS', 'EAPWARDEN_EVENTS']) {
      await streams.update(name, { max_bytes: 20 * 2 ** 20 });
    }
    await streams.add({ name: 'OTHER', max_bytes: 550 * 2 ** 20 });
  });
  primary.process.kill('SIGCONT');
  const advice = /EAPWARDEN_RECORDS: cannot be created: .*at least 49 MiB for each replica, so raise max_file_store/;
  await primary.line({ event: 'nats', outcome: 'stream problem', detail: advice });
  expect(await startSession(runtime, 'refused')).toBe(false);
  await expect.poll(() => status(cluster), PATIENT).toMatch(advice);
  expect(await status(cluster)).toContain('EAPWARDEN_RECORDS takes no messages: it is missing');
  expect(await gauges(primary, 'eapwarden_stream_up')).toEqual([0, 1, 1, 1]);
  expect(await logIn(runtime.authPort)).toMatchObject({ outcome: 'accept' });

  await nats.withConnection(async (connection) => (await jetstreamManager(connection)).streams.delete('OTHER'));
  await until('a record was acknowledged', () => startSession(runtime, 'again'));
  await expect.poll(() => status(cluster), PATIENT).toContain('Nothing needs attention');
});
