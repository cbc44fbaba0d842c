// Faults in the middle of a change: a full or failing disk, a lost answer, and a crash.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { AdminService, ConfigService, NodeService, StatusService } from '#api';
import { hasSucceeded } from '#supplicant';
import { logIn, startLoad } from '../../lab/clients/login-load.ts';
import { apply, callApi, emptyCluster, type LabCluster, listNodes } from '../../lab/eapwarden/cluster.ts';
import { clientFor } from '../../lab/eapwarden/primary.ts';
import { Relay } from '../../lab/relay.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';
import { SmallDisk, whyNoSmallDisk } from '../../lab/small-disk.ts';
import { until } from '../../lab/wait.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const site = new Site();
const config = site.config({ default: { protocols: { peap: {} } } });
const staff = (name) => ({ name, password: PASSWORD, groups: ['staff'] });
const FULL = /the store cannot be written: the disk that holds \S+ is full/;
const withheld = await whyNoSmallDisk();
let cluster: LabCluster;
let disk: SmallDisk;
/** Between p1 and NATS. */
let relay: Relay;

const p1 = () => cluster.node('p1');
const add = (node, name, ...flags) =>
  cluster.node(node).admin('users', 'add', name, '--password', PASSWORD, '--group', 'staff', ...flags);
const outcomeOf = async (user, node = 'n1') => (await logIn(cluster.node(node).authPort, { user })).outcome;
const expectInForce = (user) => expect.poll(() => outcomeOf(user)).toBe('accept');
const termsBegun = () => cluster.lines({ event: 'cluster', outcome: 'active' }).length;
const limitFiles = (bytes) => execFileSync('prlimit', [`--pid=${p1().process.pid}`, `--fsize=${bytes}:`]);

/** Causes the fault after p1 has sent the head of a change, and before NATS has it. */
function atNextHead(fault: () => unknown): void {
  relay.onRequest = (bytes) => {
    if (bytes.includes('PUB eapwarden.revisions.head.delta')) {
      relay.onRequest = undefined;
      fault();
    }
  };
}

/** Runs `work` under logins at the runtime node, of which none may be lost. */
async function losingNoLogin(work: () => Promise<void>): Promise<void> {
  const load = startLoad(1, async () => hasSucceeded(await logIn(cluster.node('n1').authPort)));
  await work().finally(() => load.stop());
  expect(new Set(load.results)).toEqual(new Set([true]));
}

async function makeP1Active(): Promise<void> {
  await cluster.converged('p1', 'p2', 'n1');
  expect(await p1().admin('nodes', 'promote', 'p1')).toMatchObject({ status: 0 });
  await until('p2 was a standby', async () =>
    (await listNodes(p1())).every(({ name, active }) => active === (name === 'p1')),
  );
}

beforeAll(async () => {
  if (withheld !== undefined) {
    return;
  }
  [cluster, disk] = await Promise.all([emptyCluster(), SmallDisk.mount()]);
  relay = await Relay.to({ host: '127.0.0.1', port: Number(new URL(cluster.nats.url).port) });
  const args = ['--nats', `nats://127.0.0.1:${relay.port}`];
  await Promise.all([cluster.start('p1', { role: 'primary', config, args, ...disk.server }), cluster.start('n1')]);
  await cluster.converged('p1', 'n1');
});
beforeEach((context) => context.skip(withheld !== undefined, withheld));
afterAll(async () => {
  await cluster?.close();
  relay?.close();
  await disk?.close();
});

test('the only primary refuses changes and joins while its disk is full, keeps its term, and recovers', () =>
  losingNoLogin(async () => {
    const terms = termsBegun();
    disk.fill();
    const users = Array.from({ length: 500 }, (_, index) => staff(`refused-${index}`));
    await expect(apply(p1(), { users })).rejects.toThrow('nothing was written');
    const answer = await add('p1', 'refused', '--json');
    expect([await outcomeOf('refused'), await outcomeOf('refused-1')]).toEqual(['reject', 'reject']);
    expect(answer).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/nothing was written: the disk that holds \S+ is full/),
    });
    await p1().line({ event: 'store', outcome: 'unwritable', detail: FULL });
    await expect.poll(() => p1().admin('status')).toMatchObject({ status: 1, stdout: expect.stringMatching(FULL) });
    const joining = cluster.start('p2', { role: 'primary', config });
    await until('p2 was told to wait', () =>
      cluster.lines({ outcome: 'waiting' }).some(({ detail }) => /nothing was written/.test(String(detail))),
    );
    expect(await listNodes(p1())).toMatchObject([{ name: 'n1' }, { name: 'p1', health: 'degraded', active: true }]);

    disk.free();
    await joining;
    await cluster.converged('p1', 'p2', 'n1');
    expect([await outcomeOf('refused'), await outcomeOf('refused-1')]).toEqual(['reject', 'reject']);
    expect((await p1().admin('status')).stdout).not.toMatch(FULL);
    expect([termsBegun(), p1().stderr]).toEqual([terms, '']);
  }));

test('a change keeps the room that it reserved when the disk fills, and then the standby takes over', () =>
  losingNoLogin(async () => {
    const terms = termsBegun();
    await callApi(p1(), AdminService.method.createAdmin, { name: 'leaver', role: 'owner' });
    const { token } = await callApi(p1(), AdminService.method.createToken, { admin: 'leaver', label: 'test' });
    const leaver = await clientFor(p1().dataDir, token);
    onTestFinished(() => leaver.close());
    await leaver.call(StatusService.method.getStatus, {});
    atNextHead(() => disk.fill());
    await apply(p1(), { users: Array.from({ length: 5000 }, (_, index) => staff(`reserved-${index}`)) });
    await cluster.node('p2').line({ event: 'cluster', outcome: 'active' });
    await callApi(cluster.node('p2'), AdminService.method.deleteAdmin, { name: 'leaver' });
    expect(await add('p2', 'after-hand-over')).toMatchObject({ status: 0 });
    await expectInForce('after-hand-over');
    await expectInForce('reserved-4999');
    expect(await cluster.node('p2').admin('delete', 'users', 'reserved-1', '--yes')).toMatchObject({ status: 0 });
    await expect.poll(() => outcomeOf('reserved-1', 'p1')).toBe('reject');
    expect(await outcomeOf('after-hand-over', 'p1')).toBe('accept');
    // The disk has no room for a new file, and yet a restart must not go back to the store's revision.
    const { revision } = await callApi(cluster.node('p2'), NodeService.method.listNodes, {});
    await expect
      .poll(() => readFileSync(`/proc/${p1().process.pid}/root${p1().dataDir}/node.key`, 'utf8'))
      .toContain(`, revision ${revision}\n`);

    const behind = expect.stringMatching(
      /p1: degraded: its store stopped at revision \d+: the store cannot be written/,
    );
    for (const name of ['p1', 'p2']) {
      await expect.poll(() => cluster.node(name).admin('status')).toMatchObject({ status: 1, stdout: behind });
    }
    const refusal = "this primary's store lacks the latest changes";
    await expect(leaver.call(StatusService.method.getStatus, {})).rejects.toThrow(refusal);
    await expect(callApi(p1(), ConfigService.method.listResources, { kind: 'users' })).rejects.toThrow(refusal);
    expect(await add('p1', 'at-the-standby')).toMatchObject({ status: 1, stderr: expect.stringContaining(refusal) });
    expect(await cluster.node('p2').admin('nodes', 'promote', 'p1')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/"p1" was not promoted: .* is full/),
    });

    disk.free();
    await cluster.converged('p1', 'p2', 'n1');
    await expect(leaver.call(StatusService.method.getStatus, {})).rejects.toThrow('revoked');
    expect([await outcomeOf('at-the-standby'), await outcomeOf('reserved-1', 'p1')]).toEqual(['reject', 'reject']);
    expect([termsBegun() - terms, p1().stderr]).toEqual([1, '']);
  }));

test('a disk that fails after the change is published gives an unknown outcome, also through a standby', async () => {
  await makeP1Active();
  const from = cluster.node('p2').lines.length;
  atNextHead(() => limitFiles(8192));
  const { status, stdout } = await add('p2', 'not-stored', '--json');
  expect([status, JSON.parse(stdout)]).toEqual([
    3,
    { outcome: 'unknown', detail: expect.stringMatching(/published revision \d+, and then could not store it/) },
  ]);
  await cluster.node('p2').line({ event: 'audit', action: 'Apply', outcome: 'unknown' }, from);
  await cluster.node('p2').line({ event: 'cluster', outcome: 'active' }, from);
  await expectInForce('not-stored');
  await p1().line({ event: 'library', detail: /File too large/ });
  expect(p1().stderr).not.toMatch(/\n\s+at /);
  limitFiles('unlimited');
});

test('a change that JetStream takes but does not confirm has an unknown outcome', async () => {
  await makeP1Active();
  atNextHead(() => {
    relay.delayMs = 3500;
  });
  const answer = await add('p1', 'not-confirmed');
  relay.delayMs = 0;
  expect(answer).toMatchObject({ status: 3, stderr: expect.stringContaining('the outcome is unknown: JetStream') });
  await expectInForce('not-confirmed');
  await cluster.converged('p1', 'p2', 'n1');
  expect((await p1().admin('admins', 'audit')).stdout).toMatch(/Apply +unknown +the outcome is unknown/);
});

test('a primary that crashes between publishing and storing leaves an unknown outcome, and catches up', async () => {
  await makeP1Active();
  await cluster.node('p2').stop();
  atNextHead(() => p1().process.kill('SIGKILL'));
  expect(await add('p1', 'in-the-crash')).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/the outcome is unknown: the call to \S+ broke off/),
  });
  expect(await add('p1', 'never-sent')).toMatchObject({ status: 1, stderr: expect.stringContaining('cannot reach') });
  await expectInForce('in-the-crash');
  await cluster.restart('p1');
  await cluster.converged('p1', 'n1');
  expect(await p1().admin('get', 'users', 'in-the-crash')).toMatchObject({ status: 0 });
});
