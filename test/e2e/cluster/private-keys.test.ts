// Which nodes can take which private keys from the revision stream.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { NodeKey } from '#keystore';
import { RADSEC_SERVER_NAME } from '../../lab/clients/radsec-client.ts';
import { apply, emptyCluster, type LabCluster } from '../../lab/eapwarden/cluster.ts';
import { eapwarden } from '../../lab/eapwarden/server.ts';
import { privateKeysOpenTo } from '../../lab/eapwarden/stream-reader.ts';
import { eapolTest } from '../../lab/peers/eapol-test.ts';
import { startRadsecProxy } from '../../lab/peers/radsecproxy.ts';
import { person, type Slapd, startSlapd } from '../../lab/peers/slapd.ts';
import { scratchFolder } from '../../lab/scratch.ts';
import { ALICE, chainShownBy, OPEN_CAMPUS } from '../../lab/sites/certificates.ts';
import { type IssuedCertificate, openssl } from '../../lab/sites/pki.ts';
import { RadsecSite } from '../../lab/sites/radsec-site.ts';
import { until } from '../../lab/wait.ts';

vi.setConfig({ testTimeout: 240_000, hookTimeout: 180_000 });

const site = new RadsecSite();
const configured = site.ca.issue('configured.test', { usage: 'server' });
let cluster: LabCluster;
let slapd: Slapd | undefined;
let active = 'p1';

const text = (file: string) => readFileSync(file, 'utf8');
const inline = ({ certificateFile, keyFile }: IssuedCertificate) => ({
  certificate: text(certificateFile),
  key: text(keyFile),
});
const shownBy = async (node: string) => (await chainShownBy(cluster.node(node)))[0];
const isSelfSignedOf = (node: string, key: string) => key === `localCertificates/self-signed-${node}`;
const openTo = async (node: string, since = 0) =>
  (await privateKeysOpenTo(cluster.nats, cluster.node(node), { since })).filter((key) => !isSelfSignedOf(node, key));

async function admin(...args: string[]) {
  const result = await cluster.node(active).admin(...args);
  expect(result.status, result.stdout + result.stderr).toBe(0);
  return result.stdout;
}

/** The private keys that removing the node lists, apart from the one that it was given when it joined. */
async function keysListedFor(node: string) {
  const { exposures } = JSON.parse(await admin('nodes', 'remove', node, '--compromised', '--yes', '--json'));
  return exposures
    .filter(({ what }) => what.includes('private key'))
    .flatMap(({ what, names }) => (names.length > 0 ? names : [what]))
    .filter((name) => name !== `self-signed-${node}`);
}

beforeAll(async () => {
  cluster = await emptyCluster();
  await cluster.start('p1', { role: 'primary' });
  await apply(cluster.node('p1'), OPEN_CAMPUS);
  await Promise.all([cluster.start('n1'), cluster.start('p2', { role: 'primary' })]);
});
afterAll(() => Promise.all([cluster?.close(), slapd?.stop()]));

test('the built-in key reaches the nodes that serve it, and the cluster key alone opens nothing', async () => {
  expect(await shownBy('n1')).toBe(await shownBy('p1'));
  expect(await openTo('n1')).toEqual(['deployment']);
  expect(await privateKeysOpenTo(cluster.nats, cluster.node('n1'), { opener: NodeKey.generate() })).toEqual([]);
});

test('a node with its own certificate never gets the shared key, and a node that joins gets only that', async () => {
  await admin('certs', 'self-sign', 'own', '--host', 'own.test', '--use', 'eap', '--node', 'n1');
  const since = await apply(cluster.node('p1'), { serverCertificate: inline(configured) });
  await cluster.start('n2');
  await cluster.converged('p1', 'p2', 'n1', 'n2');
  expect(await Promise.all(['n1', 'n2', 'p2'].map(shownBy))).toEqual([
    expect.stringContaining('own.test'),
    'CN=configured.test',
    'CN=configured.test',
  ]);
  expect(await openTo('n1')).not.toContain('serverCertificate');
  expect(await openTo('n1', since)).toEqual([]);
  expect(await openTo('n2')).toEqual(['serverCertificate']);
});

test('a standby has each key whole: applying one again changes nothing, and one can be exported', async () => {
  const spare = site.ca.issue('spare.test', { usage: 'server' });
  await admin('certs', 'import', 'spare', spare.certificateFile, '--key', spare.keyFile);
  await admin('nodes', 'promote', 'p2');
  active = 'p2';
  const revision = await cluster.converged('p2', 'p1', 'n1', 'n2');
  expect(await apply(cluster.node('p2'), { serverCertificate: inline(configured) })).toBe(revision);
  const file = join(scratchFolder(), 'key.p12');
  await admin('certs', 'export', 'spare', '--private-key', '--out', file, '--password', 'a long password', '--yes');
  expect(openssl('pkcs12', '-in', file, '-passin', 'pass:a long password', '-nodes')).toContain(text(spare.keyFile));
});

test('a node gets a key in the revision that makes it need it, by a removal or by a rollback', async () => {
  await admin('certs', 'use', 'own', 'none');
  const withoutOwn = await cluster.converged('p2', 'n1');
  expect(await shownBy('n1')).toBe('CN=configured.test');
  expect(await openTo('n1', withoutOwn)).toContain('serverCertificate');

  // The standby passes this change on.
  expect(await cluster.node('p1').admin('certs', 'use', 'own', 'eap')).toMatchObject({ status: 0 });
  const withOwn = await cluster.converged('p2', 'n1');
  await admin('certs', 'self-sign', 'shared', '--host', 'shared.test', '--use', 'eap');
  await cluster.converged('p2', 'n1', 'n2');
  expect(await shownBy('n2')).toContain('shared.test');
  expect(await openTo('n1', withOwn)).toEqual(['localCertificates/own']);

  expect(await admin('rollback', String(withoutOwn), '--yes')).not.toMatch(/wrapping/i);
  await cluster.converged('p2', 'n1', 'n2');
  expect(await Promise.all(['n1', 'n2'].map(shownBy))).toEqual(['CN=configured.test', 'CN=configured.test']);
  expect(cluster.lines({ event: 'error' })).toEqual([]);
});

test('the keys for RadSec and for a directory work on a node, and are closed to the cluster key', async () => {
  slapd = await startSlapd(scratchFolder(), site.ca, { clientAuthority: site.devicesCa });
  await slapd.admin.apply(person('bob', 'bobs-password'));
  const store = { ...slapd.store, caCertificate: text(site.ca.certificateFile) };
  await apply(cluster.node('p2'), {
    radsec: { serverCertificate: inline(site.ca.issue(RADSEC_SERVER_NAME, { usage: 'server' })) },
    networkDevices: { name: 'branch', radsec: { names: ['proxy.branch.test'] } },
    trustedCertificates: { name: 'devices', certificate: text(site.devicesCa.certificateFile), trustForRadsec: true },
    identityStores: { name: 'people', ...store, clientCertificate: inline(site.device('radius')) },
    accessServices: { ...OPEN_CAMPUS.accessServices[0], identityStores: ['internal', 'people'] },
  });
  await cluster.start('n3');
  const proxy = await startRadsecProxy(site.route(cluster.node('n3')));
  const login = await eapolTest(proxy.port, { ...ALICE, identity: 'bob', password: 'bobs-password' });
  await proxy.stop();
  expect(login.passed).toBe(true);
  expect(await openTo('n3')).toEqual(['identityStores/people', 'radsec', 'serverCertificate']);
  expect(await privateKeysOpenTo(cluster.nats, cluster.node('n3'), { opener: NodeKey.generate() })).toEqual([]);
  expect(await admin('status')).toContain('Nothing needs attention');
});

test('--compromised lists the keys that a node has had, used or not, and no others', async () => {
  const [server, radsec] = ["the server certificate's private key", "the RadSec certificate's private key"];
  const builtIn = "the private key of the deployment's self-signed certificate";
  await admin('certs', 'use', 'own', 'eap');
  expect(await keysListedFor('n3')).toEqual([server, radsec, 'people']);
  expect(await keysListedFor('n1')).toEqual([server, builtIn, radsec, 'people', 'own']);
  await admin('certs', 'self-sign', 'own-2', '--host', 'own.test', '--use', 'eap', '--node', 'n2');
  await apply(cluster.node('p2'), { serverCertificate: inline(site.ca.issue('next.test', { usage: 'server' })) });
  expect(await keysListedFor('n2')).toEqual([radsec, 'people', 'own-2', 'shared']);
});

test('a primary restored from a backup, with JetStream lost, wraps the key for a new node', async () => {
  const [file, dir, password] = [join(scratchFolder(), 'backup'), scratchFolder(), 'a long backup password'];
  await admin('backup', '--out', file, '--password', password);
  await Promise.all(['p1', 'p2'].map((name) => cluster.node(name).stop('SIGKILL')));
  await cluster.nats.wipe();
  await cluster.nats.start();
  expect(await eapwarden('restore', file, '--password', password, '--data', join(dir, 'data'))).toMatchObject({
    status: 0,
  });
  const restored = await cluster.restart('p2', { dir });
  await until('p2 was active', () => restored.lines.some(({ outcome }) => outcome === 'active'));
  await cluster.start('n4');
  expect(await shownBy('n4')).toBe('CN=next.test');
  expect(await privateKeysOpenTo(cluster.nats, cluster.node('n4'), { opener: NodeKey.generate() })).toEqual([]);
});
