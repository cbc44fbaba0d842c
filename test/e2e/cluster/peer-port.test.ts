// What the peer port carries, and what it refuses.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { PassedRevisionSchema, RevisionsRequestSchema, SignedMessageSchema } from '#api';
import { NodeKey } from '#keystore';
import { decode, encode } from '#nats';
import { dialPeer, greet } from '../../../services/runtime/cluster/peer-port/hello.ts';
import { logIn } from '../../lab/clients/login-load.ts';
import { apply, type LabCluster, metric, probeWithText, statusSays } from '../../lab/eapwarden/cluster.ts';
import { eapwarden, SECRET } from '../../lab/eapwarden/server.ts';
import { startWiredCluster, type WiredCluster } from '../../lab/eapwarden/wired-cluster.ts';
import { eapolTest } from '../../lab/peers/eapol-test.ts';
import { scratchFolder } from '../../lab/scratch.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const site = new Site();
const PEAP = site.tunnel('PEAP', 'auth=MSCHAPV2');
let cluster: WiredCluster;
let lab: LabCluster;

beforeAll(async () => {
  const config = site.config({ default: { protocols: { peap: {}, pap: {} } } });
  cluster = await startWiredCluster({ p1: { role: 'primary', config }, n1: {}, n2: {} });
  lab = cluster.lab;
});
afterAll(() => cluster?.close());

const keyFileOf = (name) => join(lab.node(name).dataDir, 'node.key');
const peerPortOf = (name) => ({ host: cluster.wires.get(name).address, port: lab.node(name).started.peerPort });

/** How many packets cross NATS during a login that goes to these nodes in turn. */
function packetsOnNats(...names) {
  return lab.nats.withConnection(async (connection) => {
    const overheard = connection.subscribe('eapwarden.packet.*');
    await connection.flush();
    expect((await eapolTest(await lab.balancePerPacket(...names), PEAP)).passed).toBe(true);
    await connection.flush();
    return overheard.getReceived();
  });
}

test('packets do not cross NATS, unless a node has --peer-port off', async () => {
  expect(await packetsOnNats('p1', 'n1', 'n2')).toBe(0);
  const node = await lab.start('portless', { args: ['--peer-port', 'off'] });
  await lab.converged('p1', 'portless');
  expect(node.started.peerPort).toBeUndefined();
  expect(await packetsOnNats('portless', 'n1')).toBeGreaterThan(0);
  await statusSays(lab.node('p1'));
  await node.stop();
});

test('a recorded connection shows no secret, and does nothing when it is replayed', async () => {
  // With no other way in, n2 must call n1, whose relay records all that it sends.
  const recorded = [];
  await lab.node('n2').stop('SIGKILL');
  const restoreP1 = cluster.cut(['p1'], 'peers');
  cluster.wires.get('n2').peers.state = 'down';
  cluster.wires.get('n1').peers.onRequest = (bytes) => recorded.push(bytes);
  const restore = () => {
    cluster.wires.get('n1').peers.onRequest = undefined;
    cluster.cut(['n2'], 'peers')();
    restoreP1();
  };
  onTestFinished(restore);
  await lab.restart('n2');
  await lab.meshed('n2', 'n1');
  let packets = 0;
  const { passed } = await eapolTest(await lab.balance(() => lab.ports(packets++ === 0 ? 'n1' : 'n2')), PEAP);
  const received = () => metric(lab.node('n1'), 'eapwarden_forwarded_packets_total{result="received"}');
  const [recording, before] = [Buffer.concat(recorded), await received()];
  expect(passed).toBe(true);
  expect(recording.length).toBeGreaterThan(packets * 150);
  for (const text of [SECRET, PASSWORD, 'anonymous', '127.0.0.1']) {
    expect(recording.includes(text), text).toBe(false);
  }

  await once(
    connect(peerPortOf('n1'))
      .on('error', () => {})
      .resume()
      .end(recording),
    'close',
  ).catch(() => undefined);
  expect(await received()).toBe(before);
});

test('garbage and idle connections do not keep a member out', async () => {
  const open = (bytes) => {
    const socket = connect(peerPortOf('n1')).on('error', () => {});
    onTestFinished(() => void socket.destroy());
    socket.resume().write(bytes);
    return new Promise((resolve) => socket.on('close', resolve));
  };
  await Promise.all(['GET / HTTP/1.1\r\n\r\n', '\0\0\0\0', '\0\0\0\x02\x09\x09', '\xff\xff\xff\xff'].map(open));
  const idle = Array.from({ length: 400 }, () => open(''));
  await lab.node('n2').stop('SIGKILL');
  await lab.restart('n2');
  await lab.meshed('n1', 'n2', 'p1');
  expect(await packetsOnNats('n1', 'n2')).toBe(0);
  await Promise.all(idle);
});

test.each(['n1', 'p1'])('%s gives revisions only to a member that signs for this connection', async (name) => {
  const member = await NodeKey.read(keyFileOf('n2'));
  const outsider = NodeKey.generate();
  const ask = async (claimed, signer, nonce?) => {
    const { host, port } = peerPortOf(name);
    const { socket, theirs } = await greet(dialPeer(`${host}:${port}`), { wantsRevisions: true });
    const body = encode(RevisionsRequestSchema, {
      nodeSigningKey: claimed.publicKey.signing,
      nonce: nonce ?? theirs.nonce,
    });
    socket.limitBytes = 1 << 20;
    socket.send(encode(SignedMessageSchema, { body, signature: signer.sign(body, 'revisions request') }));
    return socket.next(30_000).finally(() => socket.close());
  };
  expect(decode(PassedRevisionSchema, await ask(member, member)).head.length).toBeGreaterThan(100);
  expect(await ask(outsider, outsider)).toBeUndefined();
  expect(await ask(member, outsider)).toBeUndefined();
  expect(await ask(member, member, Buffer.alloc(16))).toBeUndefined();
});

test('a node that restarts takes from a peer neither an older revision than it has served, nor one that another key signed', async () => {
  await apply(lab.node('p1'), { users: { name: 'leaver', password: PASSWORD, groups: ['staff'] } });
  await lab.converged('p1', 'n1', 'n2');
  const reconnectN1 = cluster.cut(['n1'], 'nats', 'peers');
  await apply(lab.node('p1'), { users: { name: 'leaver', password: PASSWORD, disabled: true } });
  await lab.converged('p1', 'n2');
  await lab.node('n2').stop();
  await Promise.all([lab.nats.kill(), lab.node('p1').stop('SIGKILL')]);
  reconnectN1();
  const launch = async () => {
    const node = lab.launch('n2', { ...lab.optionsOf('n2'), dir: lab.node('n2').dir });
    node.started = await node.line({ event: 'started' });
    return node;
  };
  const expectNoService = async (node) => {
    expect(await probeWithText(node)).toEqual({
      status: 503,
      text: expect.stringMatching(/^no configuration yet: NATS: /),
    });
    expect((await logIn(node.authPort, { method: 'pap', user: 'leaver' }, 600)).outcome).not.toMatch(/accept|reject/);
    await node.stop('SIGKILL');
  };

  const behind = await launch();
  await behind.line({ event: 'cluster', outcome: 'revision from a peer' });
  await expectNoService(behind);

  const otherKey = Buffer.from(NodeKey.generate().publicKey.signing).toString('hex');
  const pinned = readFileSync(keyFileOf('n2'), 'utf8').replace(
    /signs with .*/,
    `signs with ${otherKey}, term 1, revision 1`,
  );
  writeFileSync(keyFileOf('n2'), pinned);
  const foreign = await launch();
  await foreign.line({
    outcome: 'revision refused',
    detail: /from a peer is refused: it is not signed with the deployment's key/,
  });
  await expectNoService(foreign);
});

test.each([
  [['--peer-address', '0.0.0.0'], /the host name or IP address at which/],
  [['--peer-address', '10.0.0'], /the host name or IP address at which/],
  [['--peer-address', 'n1:70000'], /the host name or IP address at which/],
  [['--peer-address', 'n1:8445'], /give the --peer-port that it leads to/],
  [['--max-staleness', '1s'], /5s or more/],
])('serve refuses %j', async (flags, message) => {
  const result = await eapwarden(
    'serve',
    '--role',
    'runtime',
    '--nats',
    lab.nats.url,
    '--data',
    scratchFolder(),
    ...flags,
  );
  expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

test('a node whose peer port is taken says so, and ends', async () => {
  const { host, port } = peerPortOf('n1');
  const node = lab.launch('second', { args: ['--peer-address', host, '--peer-port', String(port)] });
  expect(await node.exited).toBe(1);
  expect(node.stderr).toMatch(/cannot listen on the peer port: .*EADDRINUSE/);
});
