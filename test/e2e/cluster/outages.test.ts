// Drain, and the loss of each part in turn.
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { LogService } from '#api';
import { AttributeType, Code, textAttribute } from '#radius';
import { hasSucceeded } from '#supplicant';
import { inTurn } from '../../lab/balancer.ts';
import { holdLogin, logIn, startLoad } from '../../lab/clients/login-load.ts';
import { RawDevice } from '../../lab/clients/raw-device.ts';
import {
  apply,
  callApi,
  type LabCluster,
  listNodes,
  metric,
  probe,
  startCluster,
  statusSays,
} from '../../lab/eapwarden/cluster.ts';
import { eapolTest } from '../../lab/peers/eapol-test.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';
import { until } from '../../lab/wait.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const site = new Site();
const NODES = ['n1', 'n2'];
const PEAP = site.tunnel('PEAP', 'auth=MSCHAPV2');
const staff = (name) => ({ users: { name, password: PASSWORD, groups: ['staff'] } });
let cluster: LabCluster;

const port = (name) => cluster.node(name).authPort;
const settled = () => cluster.converged('p1', ...NODES);
const inHistory = async (station) => {
  const [{ id }] = await cluster.logins(station);
  await until('the login was in the history', () => callApi(cluster.node('p1'), LogService.method.getLogin, { id }));
};

async function expectResumption() {
  await until('a session resumed on another node', async () => {
    const { session } = await logIn(port('n1'));
    return (await logIn(port('n2'), { session })).resumed;
  });
}

beforeAll(async () => {
  cluster = await startCluster(
    site.config({
      managed: {
        protocols: { peap: {} },
        rules: [{ name: 'managed', when: { machineAuthenticated: true }, permit: {} }],
      },
      closed: {
        protocols: { peap: {} },
        rules: [{ name: 'guests', when: { group: 'guests', machineAuthenticated: true }, permit: {} }],
      },
      default: { protocols: { peap: { sessionResume: '2h', fastReconnect: true } } },
    }),
    NODES,
  );
});
afterAll(() => cluster?.close());

describe('drain', () => {
  test('a stopping node turns unready, hands new logins on, finishes its own, and exits', async () => {
    const node = cluster.node('n1');
    const held = await holdLogin(node.authPort);
    const exited = node.stop();
    await until('n1 was unready', async () => (await probe(node)) === 503);
    expect(await probe(node, '/healthz')).toBe(200);

    const handed = await eapolTest(node.authPort, PEAP);
    expect(handed.passed).toBe(true);
    expect((await cluster.logins(handed.station))[0].node).not.toBe('n1');

    expect(await held.finish(port('n2'))).toMatchObject({ outcome: 'accept', keys: 'match' });
    expect(await cluster.logins(held.station)).toMatchObject([{ node: 'n1' }]);
    expect(await exited).toBe(0);
    await inHistory(held.station);
    await expect
      .poll(() => listNodes(cluster.node('p1')))
      .toContainEqual(expect.objectContaining({ name: 'n1', health: 'stopped' }));
    await cluster.restart('n1');
  });

  test('restarting every node in turn, under load, fails no login', async () => {
    const all = ['p1', ...NODES];
    // The balancer learns of a stop only when the process has gone.
    const pool = new Set(all);
    const front = await cluster.balance(inTurn(() => cluster.ports(...pool)));
    const from = cluster.lines({ event: 'auth' }).length;
    const loads = [
      startLoad(3, async () => hasSucceeded(await logIn(front, {}, 9000))),
      startLoad(1, async () => (await eapolTest(front, PEAP)).passed),
    ];
    for (const name of all) {
      const done = loads[0].results.length;
      await until('the load was running', () => loads[0].results.length > done + 3);
      const node = cluster.node(name);
      expect(await node.stop(), node.stderr).toBe(0);
      pool.delete(name);
      await cluster.restart(name, { token: name === 'p1' ? undefined : null });
      pool.add(name);
    }
    const results = (await Promise.all(loads.map((load) => load.stop()))).flat();
    expect(results).not.toContain(false);
    await expect.poll(() => cluster.lines({ event: 'auth' }).length - from).toBe(results.length);
    expect(cluster.lines({ event: 'auth' }).filter(({ outcome }) => outcome !== 'accept')).toEqual([]);
  });
});

describe("when a login's node does not answer", () => {
  const LOST = 'eapwarden_logins_total{method="none",outcome="abandoned",reason="LOGIN_LOST"}';
  const lostCount = async () =>
    ((await metric(cluster.node('p1'), LOST)) ?? 0) + ((await metric(cluster.node('n2'), LOST)) ?? 0);

  beforeEach(async () => {
    await settled();
    await cluster.meshed('p1', ...NODES);
  });

  test('the device gets silence, and its retransmission gets through once the node is back', async () => {
    const held = await holdLogin(port('n1'), 24_000);
    const from = cluster.node('n2').lines.length;
    cluster.node('n1').process.kill('SIGSTOP');
    const finished = held.finish(port('n2'));
    await cluster.node('n2').line({ event: 'drop', reason: 'LOGIN_NODE_UNREACHABLE' }, from);
    await statusSays(cluster.node('p1'), /^n1: unreachable/);
    cluster.node('n1').process.kill('SIGCONT');
    expect(await finished).toMatchObject({ outcome: 'accept', keys: 'match' });
    expect(await cluster.logins(held.station)).toMatchObject([{ outcome: 'accept', node: 'n1' }]);
  });

  test('a login whose node was killed is lost, with one event however many nodes get its retransmissions', async () => {
    const before = await lostCount();
    const held = await holdLogin(port('n1'), 3000);
    await cluster.node('n1').stop('SIGKILL');
    const { outcome } = await held.finish(await cluster.balance(() => cluster.ports('p1', 'n2')));
    expect(outcome).not.toMatch(/accept|reject/);
    await inHistory(held.station);
    await statusSays(cluster.node('p1'), /^n1: unreachable/);
    expect((await cluster.node('p1').admin('status')).stdout).toMatch(/1 LOGIN_LOST/);
    expect(await cluster.logins(held.station)).toMatchObject([
      { outcome: 'abandoned', reason: 'LOGIN_LOST', detail: 'its node "n1" has ended', networkDevice: 'loopback' },
    ]);
    expect((await lostCount()) - before).toBe(1);
    expect((await eapolTest(port('n2'), PEAP, { station: held.station })).passed).toBe(true);
    await cluster.restart('n1');
  });

  test('a login whose node stays frozen is lost at the idle timeout, and is not rejected when the node wakes', async () => {
    await apply(cluster.node('p1'), { limits: { idleTimeout: '2s' } });
    onTestFinished(async () => void (await apply(cluster.node('p1'), { limits: {} })));
    await settled();
    const requests = [];
    const held = await holdLogin(port('n1'), 1500);
    cluster.node('n1').process.kill('SIGSTOP');
    await held.finish(await cluster.balance((packet) => requests.push(packet) && [port('n2')]));
    expect(await cluster.logins(held.station)).toMatchObject([
      { reason: 'LOGIN_LOST', detail: expect.stringMatching(/silent/) },
    ]);
    cluster.node('n1').process.kill('SIGCONT');
    await cluster.logins(held.station, 2);
    const replies = await (await RawDevice.open(port('n1'))).repliesTo(requests[0]);
    expect(replies.filter(({ code }) => code === Code.accessReject)).toEqual([]);
    await cluster.node('n1').line({ event: 'drop', reason: 'UNKNOWN_CONVERSATION' });
  });
});

describe('outages', () => {
  test('with the primary down, logins go on, a known node restarts, and events wait', async () => {
    await cluster.node('p1').stop('SIGKILL');
    await cluster.node('n2').stop('SIGKILL');
    await cluster.restart('n2', { token: null });
    const { passed, station } = await eapolTest(await cluster.balancePerPacket(...NODES), PEAP);
    expect(passed).toBe(true);
    await cluster.restart('p1');
    await inHistory(station);
    await apply(cluster.node('p1'), staff('after-primary'));
    await settled();
  });

  test.each(['hung', 'down'])('with Redis %s, logins use full handshakes, and resumption comes back', async (fault) => {
    await expectResumption();
    const { session } = await logIn(port('n1'));
    await (fault === 'hung' ? cluster.redis.process.pause() : cluster.redis.kill());
    expect(await logIn(port('n2'), { session })).toMatchObject({ outcome: 'accept', resumed: false });
    expect((await eapolTest(await cluster.balancePerPacket(...NODES), PEAP, { again: 1 })).passed).toBe(true);
    await expect
      .poll(() => listNodes(cluster.node('p1')))
      .toContainEqual(expect.objectContaining({ name: 'n2', health: 'degraded' }));
    await (fault === 'hung' ? cluster.redis.process.resume() : cluster.redis.start());
    await expectResumption();
  });

  test('with Redis down, a user whom only machineAuthenticated would permit gets no reject', async () => {
    const loginOn = async (ssid) => {
      const attributes = [textAttribute(AttributeType.calledStationId, `02-00-00-00-00-AA:${ssid}`)];
      const { outcome, station } = await logIn(port('n1'), { attributes }, 1500);
      return [outcome === 'reject', (await cluster.logins(station))[0].reason];
    };
    const [, denied] = await loginOn('closed');
    expect(await loginOn('managed')).toEqual([true, denied]);
    await cluster.redis.kill();
    onTestFinished(async () => void (await cluster.redis.start()));
    await statusSays(cluster.node('p1'), /^n1: Redis: /);
    expect(await loginOn('managed')).toEqual([false, 'SESSION_CACHE_UNAVAILABLE']);
    expect(await loginOn('closed')).toEqual([true, denied]);
  });

  test('with NATS down, each node serves what reaches it, and a change is refused with the cause', async () => {
    await cluster.nats.kill();
    const logins = await Promise.all(['p1', ...NODES].map((name) => eapolTest(port(name), PEAP)));
    expect(logins.map(({ passed }) => passed)).toEqual([true, true, true]);
    expect(await probe(cluster.node('n1'))).toBe(200);
    await expect(apply(cluster.node('p1'), staff('refused'))).rejects.toThrow(
      /could not be made durable: NATS is unreachable/,
    );

    await cluster.nats.start();
    await until('a change was taken', () => apply(cluster.node('p1'), staff('after-nats')));
    await settled();
    await inHistory(logins[1].station);
    expect(await logIn(await cluster.balancePerPacket(...NODES), { user: 'after-nats' })).toMatchObject({
      outcome: 'accept',
    });
    expect(await logIn(port('n1'), { user: 'refused' })).toMatchObject({ outcome: 'reject' });
  });

  test('when JetStream loses its data, the primary publishes again by itself', async () => {
    await cluster.node('n2').stop('SIGKILL');
    await cluster.nats.wipe();
    await cluster.nats.start();
    await cluster.restart('n2', { token: null });
    await apply(cluster.node('p1'), staff('after-wipe'));
    await settled();
    const { outcome, station } = await logIn(await cluster.balancePerPacket(...NODES), { user: 'after-wipe' });
    expect(outcome).toBe('accept');
    await inHistory(station);
  });
});
