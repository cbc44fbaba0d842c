// A node whose store or memory is older than what the others serve.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { logIn } from '../../lab/clients/login-load.ts';
import { apply, probe, probeWithText, statusSays } from '../../lab/eapwarden/cluster.ts';
import { eapwarden } from '../../lab/eapwarden/server.ts';
import { startWiredCluster } from '../../lab/eapwarden/wired-cluster.ts';
import { scratchFolder } from '../../lab/scratch.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';

vi.setConfig({ testTimeout: 240_000 });

const config = new Site().config({ default: { protocols: { pap: {} } } });
const leaver = (disabled) => ({ users: { name: 'leaver', password: PASSWORD, groups: ['staff'], disabled } });
const pap = async (node, user, timeoutMs?) => (await logIn(node.authPort, { method: 'pap', user }, timeoutMs)).outcome;

/** Starts a node again, and expects it to run and to serve nobody. */
async function expectNoService(lab, name, cause, dir = lab.node(name).dir) {
  const node = lab.launch(name, { ...lab.optionsOf(name), dir });
  node.started = await node.line({ event: 'started' });
  expect(await probeWithText(node)).toMatchObject({ status: 503, text: expect.stringMatching(cause) });
  expect(await pap(node, 'leaver', 600)).not.toMatch(/accept|reject/);
  return node;
}

/** Disables a user, and changes the cluster key. */
async function moveOn(lab) {
  await (await lab.start('spare')).stop();
  await apply(lab.node('p1'), leaver(true));
  expect(await lab.node('p1').admin('nodes', 'remove', 'spare', '--yes')).toMatchObject({ status: 0 });
  return lab.converged('p1', 'n1');
}

test('the only primary, started from an old copy of its volume, does not take itself for current', async () => {
  const cluster = await startWiredCluster({ p1: { role: 'primary', config }, n1: {} });
  const { lab } = cluster;
  onTestFinished(() => cluster.close());
  await apply(lab.node('p1'), leaver(false));
  await lab.node('p1').stop();
  const copy = scratchFolder();
  cpSync(lab.node('p1').dir, copy, { recursive: true });
  await lab.restart('p1');
  const revision = await moveOn(lab);
  await lab.node('p1').stop('SIGKILL');
  await lab.nats.wipe();
  await lab.nats.start();

  const reconnect = cluster.cut(['p1'], 'peers');
  const options = lab.optionsOf('p1');
  const old = lab.launch('p1', { ...options, dir: copy, args: [...options.args, '--max-staleness', '1h'] });
  old.started = await old.line({ event: 'started' });
  await statusSays(old, /"n1" has revision \d+, this primary has/);
  expect(await probeWithText(old)).toMatchObject({ status: 503, text: expect.stringMatching(/--max-staleness/) });
  expect(await pap(old, 'leaver', 600)).not.toMatch(/accept|reject/);

  reconnect();
  await old.line({ event: 'cluster', outcome: 'revision in memory', revision });
  await expect.poll(() => probe(old)).toBe(200);
  expect([await pap(old, 'leaver'), await pap(old, 'alice')]).toEqual(['reject', 'accept']);

  expect(await old.admin('nodes', 'promote', 'p1', '--force', '--yes')).toMatchObject({ status: 0 });
  await statusSays(old);
  expect([await pap(old, 'leaver'), await pap(lab.node('n1'), 'leaver')]).toEqual(['accept', 'accept']);
});

test('a standby that has new keys only in memory gives a restarting node its revision, and stops cleanly', async () => {
  const cluster = await startWiredCluster({ p1: { role: 'primary', config }, p2: { role: 'primary', config }, n1: {} });
  const { lab } = cluster;
  onTestFinished(() => cluster.close());
  cluster.cut(['p2'], 'nats');
  const revision = await moveOn(lab);
  await lab.node('p2').line({ event: 'cluster', outcome: 'revision in memory', revision });
  await Promise.all([lab.node('p1').stop('SIGKILL'), lab.node('n1').stop('SIGKILL'), lab.nats.kill()]);
  const node = await lab.restart('n1');
  expect([await pap(node, 'leaver'), await pap(node, 'alice')]).toEqual(['reject', 'accept']);
  expect([await lab.node('p2').stop(), lab.node('p2').stderr]).toEqual([0, '']);
});

test('nodes that can make no connection get changes, learn of their removal, and a primary remembers that', async () => {
  const cluster = await startWiredCluster({ p1: { role: 'primary', config }, p2: { role: 'primary', config }, n1: {} });
  const { lab } = cluster;
  onTestFinished(() => cluster.close());
  await apply(lab.node('p1'), leaver(false));
  await lab.converged('p1', 'p2', 'n1');
  for (const name of ['p2', 'n1']) {
    cluster.cut([name], 'nats');
    cluster.blockOutgoing(name);
  }
  await apply(lab.node('p1'), { users: { name: 'newcomer', password: PASSWORD, groups: ['staff'] } });
  for (const name of ['p2', 'n1']) {
    await expect.poll(() => pap(lab.node(name), 'newcomer')).toBe('accept');
    expect(await lab.node('p1').admin('nodes', 'remove', name, '--compromised', '--yes')).toMatchObject({ status: 0 });
  }
  await expect
    .poll(() => probeWithText(lab.node('n1')))
    .toMatchObject({ status: 503, text: expect.stringMatching(/removed/) });
  expect(await lab.node('p2').exited).toBe(1);
  cluster.cut(['p2'], 'peers');
  await expectNoService(lab, 'p2', /has seen revision \d+, and its store is older/);
});

test('a primary that is restored while NATS is down serves nobody until it has caught up', async () => {
  const cluster = await startWiredCluster({ p1: { role: 'primary', config } });
  const { lab } = cluster;
  onTestFinished(() => cluster.close());
  const dir = scratchFolder();
  const [file, password] = [join(dir, 'backup'), ['--password', 'a long backup password']];
  await apply(lab.node('p1'), leaver(false));
  expect(await lab.node('p1').admin('backup', '--out', file, ...password)).toMatchObject({ status: 0 });
  await apply(lab.node('p1'), leaver(true));
  await Promise.all([lab.node('p1').stop('SIGKILL'), lab.nats.kill()]);
  const { stdout } = await eapwarden('restore', file, ...password, '--data', join(dir, 'data'));
  expect(stdout).toContain('--role primary --node-name p1 --nats');
  const restored = await expectNoService(lab, 'p1', /restored from a backup/, dir);
  await lab.nats.start();
  await expect.poll(() => probe(restored)).toBe(200);
  expect([await pap(restored, 'leaver'), await pap(restored, 'alice')]).toEqual(['reject', 'accept']);
});
