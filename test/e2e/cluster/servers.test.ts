// NATS and Redis as they are run in production: clustered, behind Sentinel, and with TLS and credentials.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { logIn } from '../../lab/clients/login-load.ts';
import { apply, LabCluster, probe } from '../../lab/eapwarden/cluster.ts';
import { eapwarden } from '../../lab/eapwarden/server.ts';
import { eapolTest } from '../../lab/peers/eapol-test.ts';
import { startNats, startNatsCluster } from '../../lab/peers/nats.ts';
import { startRedis, startSentinel } from '../../lab/peers/redis.ts';
import { scratchFolder } from '../../lab/scratch.ts';
import { createAuthority } from '../../lab/sites/pki.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';
import { until } from '../../lab/wait.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const site = new Site();
const config = site.config({ default: { protocols: { peap: { sessionResume: '2h', fastReconnect: true } } } });
const PEAP = site.tunnel('PEAP', 'auth=MSCHAPV2');

async function startPair(cluster) {
  onTestFinished(() => cluster.close());
  await Promise.all([cluster.start('p1', { role: 'primary', config }), cluster.start('n1')]);
  await cluster.converged('p1', 'n1');
}

function untilResumed(cluster) {
  return until('a session resumed on another node', async () => {
    const { session } = await logIn(cluster.node('p1').authPort);
    return (await logIn(cluster.node('n1').authPort, { session })).resumed;
  });
}

test('three NATS servers lose the leader of the revisions, and Sentinel loses its master', async () => {
  const servers = await startNatsCluster(3);
  const passwords = ['requirepass master-word', 'masterauth master-word', 'repl-diskless-sync-delay 0'];
  const master = await startRedis(() => passwords);
  const replica = await startRedis(() => [...passwords, `replicaof 127.0.0.1 ${master.port}`]);
  const replication = () => replica.withClient((redis) => redis.info('replication'), { password: 'master-word' });
  await until('the replica was in step', async () => (await replication()).includes('master_link_status:up'));
  const sentinel = await startSentinel(master, ['sentinel auth-pass lab master-word', 'requirepass sentinel-word']);
  onTestFinished(async () => void (await Promise.all([...servers, replica, sentinel].map((peer) => peer.kill()))));

  const cluster = new LabCluster(servers[0], master);
  cluster.args = [
    ...[
      '--nats',
      servers.map(({ url }) => url).join(','),
      '--redis',
      `redis+sentinel://127.0.0.1:${sentinel.port}/lab`,
    ],
    ...['--redis-password', 'master-word', '--redis-sentinel-password', 'sentinel-word'],
  ];
  await startPair(cluster);
  await untilResumed(cluster);
  const stream = await servers[0].withConnection(async (connection) =>
    (await jetstreamManager(connection)).streams.info('EAPWARDEN_REVISIONS'),
  );
  expect(stream.config.num_replicas).toBe(3);

  await Promise.all([servers[Number(stream.cluster.leader.slice(1))].kill(), master.kill()]);
  const front = await cluster.balancePerPacket('p1', 'n1');
  expect((await eapolTest(front, PEAP)).passed).toBe(true);
  await until('a change was taken', () =>
    apply(cluster.node('p1'), { users: { name: 'bob', password: PASSWORD, groups: ['staff'] } }),
  );
  await cluster.converged('p1', 'n1');
  expect(await logIn(front, { user: 'bob' })).toMatchObject({ outcome: 'accept' });
  await untilResumed(cluster);
});

test('NATS and Redis with mutual TLS and passwords, and the cause when any is wrong', async () => {
  const server = site.ca.issue('servers', { usage: 'server', san: { dns: ['localhost'], ip: ['127.0.0.1'] } });
  const client = site.ca.issue('node');
  const ca = site.ca.certificateFile;
  const nats = await startNats(`authorization { user: warden, password: "p@ss word" }
    tls { cert_file: "${server.certificateFile}", key_file: "${server.keyFile}", ca_file: "${ca}", verify: true, timeout: 10 }`);
  const redis = await startRedis((port) => [
    ...['port 0', `tls-port ${port}`, `tls-cert-file ${server.certificateFile}`, `tls-key-file ${server.keyFile}`],
    ...[
      `tls-ca-cert-file ${ca}`,
      'user default off',
      'user warden on >redis-word ~eapwarden:* +get +set +info +hello +client',
    ],
  ]);
  const cluster = new LabCluster(nats, redis);
  const urls = (natsWord, redisWord) => [
    ...['--nats', `tls://warden:${natsWord}@127.0.0.1:${nats.port}`],
    ...['--redis', `rediss://warden:${redisWord}@127.0.0.1:${redis.port}`],
  ];
  const files = (prefix) => [
    `--${prefix}-ca`,
    ca,
    `--${prefix}-certificate`,
    client.certificateFile,
    `--${prefix}-key`,
    client.keyFile,
  ];
  cluster.args = [...urls('p%40ss%20word', 'redis-word'), ...files('nats'), ...files('redis')];
  await startPair(cluster);
  expect((await eapolTest(await cluster.balancePerPacket('p1', 'n1'), PEAP)).passed).toBe(true);
  await untilResumed(cluster);

  const otherCa = createAuthority(scratchFolder(), 'Other').certificateFile;
  const cases = [
    [cluster.launch('bad-words', { args: urls('hunter2', 'hunter2') }), /Authorization/i, /WRONGPASS/],
    [cluster.launch('bad-ca', { args: ['--nats-ca', otherCa, '--redis-ca', otherCa] }), /certificate/, /certificate/],
  ] as const;
  for (const [node, natsCause, redisCause] of cases) {
    node.started = await node.line({ event: 'started' });
    await node.line({ event: 'nats', outcome: 'unavailable', detail: natsCause });
    expect((await node.line({ event: 'redis', outcome: 'unavailable' })).detail).toMatch(redisCause);
    expect([await probe(node, '/healthz'), await probe(node)]).toEqual([200, 503]);
    expect(JSON.stringify(node.lines) + node.stderr).not.toContain('hunter2');
    expect(await node.stop(), node.stderr).toBe(0);
  }
});

test('settings that cannot work are refused at once, without repeating a password', async () => {
  const folder = scratchFolder();
  const junk = join(folder, 'junk');
  writeFileSync(junk, 'junk');
  const runtime = ['--role', 'runtime', '--nats', '127.0.0.1:1'];
  const cases = [
    [['--role', 'runtime'], 2, '--role runtime needs --nats'],
    [['--nats', '127.0.0.1:1'], 2, 'need --role'],
    [['--role', 'runtime', '--nats', 'http://u:hunter2@host'], 2, 'NATS URL is not understood'],
    [[...runtime, '--join-token', 'short'], 2, 'too short'],
    [[...runtime, '--nats-credentials', junk], 1, 'not a NATS .creds file'],
  ] as const;
  for (const [flags, status, cause] of cases) {
    const result = await eapwarden('serve', '--data', folder, '--listen', '127.0.0.1', ...flags);
    expect(result).toMatchObject({ status, stderr: expect.stringContaining(cause) });
    expect(result.stderr).not.toContain('hunter2');
  }
});
