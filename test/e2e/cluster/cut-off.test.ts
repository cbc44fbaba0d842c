// A node that can reach the others by neither path: its readiness, and how long it serves what it has.
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { AdminService, StatusService } from '#api';
import { holdLogin, logIn } from '../../lab/clients/login-load.ts';
import {
  apply,
  callApi,
  type LabCluster,
  listNodes,
  metric,
  probe,
  probeWithText,
  statusSays,
} from '../../lab/eapwarden/cluster.ts';
import { clientFor } from '../../lab/eapwarden/primary.ts';
import { startWiredCluster, type WiredCluster } from '../../lab/eapwarden/wired-cluster.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';
import { until } from '../../lab/wait.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const ALL = ['p1', 'p2', 'n1', 'strict'];
const LIMIT_SECONDS = 8;
const staff = (name, rest = {}) => ({ name, password: PASSWORD, groups: ['staff'], ...rest });
let cluster: WiredCluster;
let lab: LabCluster;

beforeAll(async () => {
  const config = new Site().config({ default: { protocols: { peap: {}, pap: {} } } });
  const strict = ['--max-staleness', `${LIMIT_SECONDS}s`];
  cluster = await startWiredCluster({
    p1: { role: 'primary', config },
    p2: { role: 'primary', config, args: strict },
    n1: {},
    strict: { args: strict },
  });
  lab = cluster.lab;
});
afterAll(() => cluster?.close());

const pap = async (node, user, timeoutMs?) =>
  (await logIn(lab.node(node).authPort, { method: 'pap', user }, timeoutMs)).outcome;
const change = (users) => until('a change was taken', () => apply(lab.node('p1'), { users }));
const readyz = (name, status, pattern) =>
  until(`/readyz of ${name} said ${pattern}`, async () => {
    const answer = await probeWithText(lab.node(name));
    return answer.status === status && pattern.test(answer.text);
  });

async function cut(names, ...wires) {
  await lab.converged(...ALL);
  await lab.meshed(...ALL);
  const repair = cluster.cut(names, ...wires);
  onTestFinished(repair);
  return repair;
}

test('one node that is cut off leaves the load balancer, and rejects nothing', async () => {
  const held = await holdLogin(lab.node('p1').authPort, 1500);
  const repair = await cut(['n1'], 'nats', 'peers');
  expect((await held.finish(lab.node('n1').authPort)).outcome).not.toMatch(/accept|reject/);
  await lab.node('n1').line({ event: 'drop', reason: 'LOGIN_NODE_UNREACHABLE' });
  await readyz('n1', 503, /^cannot reach .*"p1".* by NATS or by a peer port, and another node is serving/);
  expect(await metric(lab.node('n1'), 'eapwarden_cut_off')).toBe(1);
  expect(
    await statusSays(lab.node('p1'), /^n1: unreachable: it is heard by neither NATS nor a peer port/),
  ).toHaveLength(1);
  for (const name of ['p1', 'p2', 'strict']) {
    expect(await probeWithText(lab.node(name))).toEqual({ status: 200, text: 'ready' });
  }
  // It has no --max-staleness, so a device that still sends to it is served.
  expect(await pap('n1', 'alice')).toBe('accept');

  repair();
  await readyz('n1', 200, /^ready$/);
  expect((await logIn(await lab.balancePerPacket('n1', 'p1'))).outcome).toBe('accept');
  expect(lab.lines({ event: 'auth', outcome: 'reject' })).toEqual([]);
  expect(lab.lines({ reason: 'LOGIN_LOST' })).toEqual([]);
});

test('when every node is cut off, each says so and none leaves for it; those with --max-staleness stop', async () => {
  await cut(ALL, 'nats', 'peers');
  const seen = new Set();
  await until('the strict nodes had been stale for a while', async () => {
    seen.add(await probe(lab.node('p1'))).add(await probe(lab.node('n1')));
    return (await metric(lab.node('strict'), 'eapwarden_staleness_seconds')) >= 2 * LIMIT_SECONDS;
  });
  expect([...seen]).toEqual([200]);
  for (const name of ['p1', 'n1']) {
    await readyz(name, 200, /^ready, but cannot reach .* by NATS or by a peer port$/);
  }
  await statusSays(lab.node('p1'), /^p1: cut off: cannot reach /, /^n1: unreachable/);
  for (const name of ['p2', 'strict']) {
    await readyz(name, 503, /has not heard from the deployment for more than 8 s/);
    expect(await pap(name, 'alice', 600)).not.toMatch(/accept|reject/);
    await lab.node(name).line({ event: 'drop', reason: 'CONFIGURATION_STALE' });
  }
});

test('without NATS, a node that hears every primary is not stale', async () => {
  await cut(ALL, 'nats');
  const clock = () => metric(lab.node('n1'), 'eapwarden_nats_up').then((up) => up === 0 && performance.now());
  const since = await until('NATS was gone', clock);
  const seen = new Set();
  await until('the limit had passed', async () => {
    seen.add(await probe(lab.node('strict'))).add(await probe(lab.node('p2')));
    return performance.now() - since > LIMIT_SECONDS * 1000;
  });
  expect([...seen]).toEqual([200]);
  for (const { stalenessSeconds } of await listNodes(lab.node('p1'))) {
    expect(stalenessSeconds).toBeLessThan(LIMIT_SECONDS);
  }
});

test('a standby without NATS serves the changes that its peers pass on, refuses calls, and stores them when NATS is back', async () => {
  await change(staff('leaver'));
  await until('p1 was active', async () => (await lab.node('p1').admin('nodes', 'promote', 'p1')).status === 0);
  await callApi(lab.node('p1'), AdminService.method.createAdmin, { name: 'ben', role: 'owner' });
  const { token } = await callApi(lab.node('p1'), AdminService.method.createToken, { admin: 'ben', label: 'test' });
  const ben = await clientFor(lab.node('p2').dataDir, token);
  onTestFinished(() => ben.close());
  const repair = await cut(['p2'], 'nats');
  expect((await lab.node('p1').admin('status')).stdout).toContain('Active primary: p1');
  await ben.call(StatusService.method.getStatus, {});
  await callApi(lab.node('p1'), AdminService.method.deleteAdmin, { name: 'ben' });
  const revision = await change(staff('leaver', { disabled: true }));
  await lab.node('p2').line({ event: 'cluster', outcome: 'revision in memory', revision });
  expect([await pap('p2', 'leaver'), await pap('p2', 'alice')]).toEqual(['reject', 'accept']);
  await expect(ben.call(StatusService.method.getStatus, {})).rejects.toThrow('lacks the latest changes');
  repair();
  await change(staff('later'));
  await lab.converged('p2', ...ALL);
  expect([await pap('p2', 'leaver'), await pap('p2', 'later')]).toEqual(['reject', 'accept']);
});

test('a node that is cut off and replaced as compromised stops at its limit, and stays stopped after a restart', async () => {
  await change(staff('thief'));
  await cut(['p2'], 'nats', 'peers');
  await change(staff('thief', { disabled: true }));
  await statusSays(lab.node('p1'), /^p2: unreachable/);
  expect(await lab.node('p1').admin('nodes', 'replace', 'p2', '--compromised', '--yes')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('"p2" is unreachable. If it still runs, it may go on serving'),
  });
  await readyz('p2', 503, /--max-staleness/);
  expect(await pap('p2', 'thief', 600)).not.toMatch(/accept|reject/);

  await lab.node('p2').stop('SIGKILL');
  const again = lab.launch('p2', { ...lab.optionsOf('p2'), dir: lab.node('p2').dir });
  again.started = await again.line({ event: 'started' });
  expect(await probeWithText(again)).toMatchObject({ status: 503, text: expect.stringMatching(/since it started/) });
  expect((await logIn(again.authPort, { method: 'pap', user: 'thief' }, 600)).outcome).not.toMatch(/accept|reject/);

  // With no NATS, it learns of its removal from the first peer that it reaches.
  cluster.cut(['p2'], 'peers')();
  expect(await again.exited).toBe(1);
  expect(again.stderr).toMatch(/this primary was removed from the deployment/);
});

test('a runtime node without NATS and without a limit stops as soon as a peer shows that it was removed', async () => {
  onTestFinished(cluster.cut(['n1'], 'nats'));
  expect(await lab.node('p1').admin('nodes', 'remove', 'n1', '--compromised', '--yes')).toMatchObject({ status: 0 });
  await readyz('n1', 503, /this node was removed from the deployment/);
  expect(await pap('n1', 'alice', 600)).not.toMatch(/accept|reject/);
});
