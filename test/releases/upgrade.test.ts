// A cluster of an earlier release, replaced by this checkout one node at a time: `make test-upgrade`.
import { resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { createClientTls, hasSucceeded } from '#supplicant';
import { inTurn } from '../lab/balancer.ts';
import { account, listSessions } from '../lab/clients/accounting.ts';
import { logIn, startLoad } from '../lab/clients/login-load.ts';
import { apply, emptyCluster, type LabCluster, listNodes, statusSays } from '../lab/eapwarden/cluster.ts';
import { EAPWARDEN } from '../lab/eapwarden/server.ts';
import { eapolTest } from '../lab/peers/eapol-test.ts';
import { run } from '../lab/process.ts';
import { ANY_KEY_EXCHANGE, fastNetwork, newPacFile } from '../lab/sites/eap-fast.ts';
import { PASSWORD, Site } from '../lab/sites/site.ts';
import { until } from '../lab/wait.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const EARLIER = resolve(process.env.EARLIER_RELEASE, 'bin/eapwarden.js');
const NODES = ['p1', 'p2', 'n1', 'n2'];
const site = new Site('rsa');
const protocols = { peap: { sessionResume: '2h' }, eapTls: {}, eapFast: {} };
const config = site.config(
  { default: { protocols, tls: ANY_KEY_EXCHANGE } },
  { certificatePolicy: { warnBeforeExpiry: '10d' } },
);
const tls = createClientTls({});

describe.each([
  ['runtime nodes first', ['n1', 'n2', 'p2', 'p1']],
  ['primaries first', ['p2', 'p1', 'n1', 'n2']],
])('%s', (_, order) => {
  const pacFile = newPacFile();
  let cluster: LabCluster;
  let first;
  let load;
  // The balancer learns of a stop only when the process has gone.
  const pool = new Set(NODES);

  async function restart(name, changes = {}) {
    expect(await cluster.node(name).stop()).toBe(0);
    pool.delete(name);
    await cluster.restart(name, changes);
    pool.add(name);
    const done = load.results.length;
    await until('more logins had ended', () => load.results.length >= done + 25);
  }

  const earlierCli = (node, ...args) => run(process.execPath, [EARLIER, ...args, '--data', cluster.node(node).dataDir]);
  const activeName = () =>
    until('a primary was active', async () => (await listNodes(cluster.node('p1'))).find(({ active }) => active)?.name);

  beforeAll(async () => {
    cluster = await emptyCluster();
    await cluster.start('p1', { role: 'primary', config, program: EARLIER });
    await cluster.start('p2', { role: 'primary', config, program: EARLIER });
    await Promise.all(['n1', 'n2'].map((name) => cluster.start(name, { program: EARLIER })));
    await cluster.converged(...NODES);
    first = await logIn(cluster.node('n1').authPort, { tls });
    expect((await eapolTest(cluster.node('n1').authPort, fastNetwork(site, pacFile, 'authenticated'))).passed).toBe(
      true,
    );
    const record = { 'User-Name': 'alice', 'Acct-Session-Id': 'old', 'Framed-IP-Address': '10.30.0.1' };
    expect(await account(cluster.node('n1'), 'Start', record)).toBe(true);
    const front = await cluster.balance(inTurn(() => cluster.ports(...pool)));
    load = startLoad(2, () => logIn(front, {}, 9000).then(hasSucceeded, () => false));
  });
  afterAll(async () => {
    await load?.stop();
    await cluster?.close();
  });

  test.each(order)('after %s, changes reach all, packets pass between releases, and passwords change', async (name) => {
    await restart(name, { program: EAPWARDEN });
    const active = await activeName();
    if (order.indexOf(name) < order.indexOf('n2')) {
      // A node that starts reads the whole configuration, as the active primary wrote it.
      await restart('n2');
    }
    const users = NODES.map((node) => ({ name: `${name}-${node}`, password: PASSWORD, groups: ['staff'] }));
    await apply(cluster.node(active), { users: users.map((user) => ({ ...user, passwordExpired: true })) });
    await cluster.converged(active, ...NODES);

    const port = await cluster.balancePerPacket(...NODES);
    for (const network of [site.tunnel('PEAP', 'auth=MSCHAPV2'), site.tls()]) {
      expect(await eapolTest(port, network)).toMatchObject({ passed: true, vlans: ['20'] });
    }
    for (const node of NODES) {
      const change = { user: `${name}-${node}`, newPassword: 'a Brand new one 42' };
      expect((await logIn(cluster.node(node).authPort, change)).outcome, change.user).toBe('accept');
    }
  });

  test('no login was lost meanwhile, and the nodes now reach each other without NATS', async () => {
    const results = await load.stop();
    console.log(`${results.filter(Boolean).length} of ${results.length} logins passed during the upgrade`);
    expect(results.length).toBeGreaterThanOrEqual(100);
    expect(results.filter((passed) => !passed)).toHaveLength(0);
    await cluster.meshed(...NODES);
    await statusSays(cluster.node('p1'));
  });

  test('the session, the PAC, the history and the accounting of the earlier release are intact', async () => {
    const { authPort } = cluster.node('n2');
    expect(await logIn(authPort, { tls, session: first.session })).toMatchObject({ outcome: 'accept', resumed: true });
    const { station } = await eapolTest(authPort, fastNetwork(site, pacFile, 'off'));
    expect(await cluster.logins(station)).toMatchObject([{ outcome: 'accept', resumed: 'pac' }]);
    const { stdout } = await earlierCli('p1', 'log', '--station', first.station, '--json');
    expect(JSON.parse(stdout)).toMatchObject([{ outcome: 'accept', identity: 'alice', node: expect.any(String) }]);
    expect(await listSessions(cluster.node('p1'))).toMatchObject([{ acctSessionId: 'old', identity: 'alice' }]);
    expect(await listSessions(cluster.node('p1'), 'history', '--address', '10.30.0.1')).toHaveLength(1);
  });
});

test('a primary of the other release is promoted at that primary, and elsewhere the error says so', async ({
  onTestFinished,
}) => {
  const cluster = await emptyCluster();
  onTestFinished(() => cluster.close());
  await cluster.start('p1', { role: 'primary', config, program: EARLIER });
  await (await cluster.start('p2', { role: 'primary', config, program: EARLIER })).stop();
  await cluster.restart('p2', { program: EAPWARDEN });
  const promote = (at, name) => cluster.node(at).admin('nodes', 'promote', name);
  for (const [active, standby] of [
    ['p1', 'p2'],
    ['p2', 'p1'],
  ]) {
    await cluster.converged(active, standby);
    expect(await promote(active, standby)).toMatchObject({ status: 1, stderr: expect.stringMatching(/release/) });
    expect(await promote(standby, standby)).toMatchObject({ status: 0, stderr: '' });
    await until(`${standby} was active`, async () =>
      (await listNodes(cluster.node(standby))).some((node) => node.name === standby && node.active),
    );
  }
});
