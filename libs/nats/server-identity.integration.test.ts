// Which certificates a NATS server may show.
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { connected, newMember } from '../../test/lab/eapwarden/nats-member.ts';
import { LabServer } from '../../test/lab/eapwarden/server.ts';
import { type LabNats, natsClusterConfigs, startNats } from '../../test/lab/peers/nats.ts';
import { scratchFolder } from '../../test/lab/scratch.ts';
import { createAuthority } from '../../test/lab/sites/pki.ts';
import type { NatsLink } from './link.ts';
import { parseServerList } from './server-list.ts';

const ca = createAuthority(scratchFolder(), 'NATS');
const SANS = {
  address: { ip: ['127.0.0.1'] },
  localhost: { dns: ['localhost'] },
  'other-address': { ip: ['127.0.0.9'], dns: ['other.test'] },
};
const certificates = Object.fromEntries(
  Object.entries(SANS).map(([name, san]) => [name, ca.issue(`for-${name}`, { usage: 'server', san })]),
);

async function serverFor(name: keyof typeof SANS, config = ''): Promise<LabNats> {
  const { certificateFile, keyFile } = certificates[name];
  const nats = await startNats(
    `${config}\ntls { cert_file: "${certificateFile}", key_file: "${keyFile}", timeout: 10 }`,
  );
  onTestFinished(() => nats.kill());
  return nats;
}

async function memberOf(nats: LabNats, urls: string) {
  const tls = { ca: readFileSync(ca.certificateFile, 'utf8') };
  const member = await newMember(nats, { list: parseServerList(urls), tls });
  onTestFinished(() => member.link.close());
  return member;
}

function portOf(link: NatsLink): number | undefined {
  return link.problem === undefined ? link.session.connection.info?.port : undefined;
}

test.each([
  ['127.0.0.1', 'address', undefined],
  ['localhost', 'localhost', undefined],
  ['127.0.0.1', 'localhost', /IP: 127.0.0.1 is not in the cert's list/],
  ['127.0.0.1', 'other-address', /IP: 127.0.0.1 is not in the cert's list/],
  ['localhost', 'address', /Host: localhost\. is not/],
] as const)('tls://%s to a server with a certificate for %s', async (host, name, refusal) => {
  const nats = await serverFor(name);
  const { link } = await memberOf(nats, `tls://${host}:${nats.port}`);
  await expect.poll(() => link.problem).toEqual(refusal && expect.stringMatching(refusal));
});

test("each listed server needs its own name, and cannot use another's", async () => {
  const [named, impostor, addressed] = await Promise.all([
    serverFor('localhost'),
    serverFor('localhost'),
    serverFor('address'),
  ]);
  await addressed.kill();
  const urls = `tls://localhost:${named.port},tls://127.0.0.1:${impostor.port},tls://127.0.0.1:${addressed.port}`;
  const { link } = await connected(await memberOf(named, urls));
  expect(portOf(link)).toBe(named.port);
  await named.kill();
  const { link: later } = await memberOf(named, `tls://localhost:${named.port},tls://127.0.0.1:${impostor.port}`);
  await expect.poll(() => later.problem).toMatch(/cert's list/);
  await addressed.start();
  await expect.poll(() => portOf(link)).toBe(addressed.port);
});

test.each([
  ['127.0.0.1', 'address'],
  ['localhost', 'localhost'],
] as const)('through %s, a server that joins later is used only with the right certificate', async (host, name) => {
  const configs = (await natsClusterConfigs(3)).map((config) => config.replace('no_advertise: true, ', ''));
  const first = await serverFor(name, configs[0]);
  const { link } = await connected(await memberOf(first, `tls://${host}:${first.port}`));
  const [, right] = await Promise.all([serverFor('other-address', configs[1]), serverFor(name, configs[2])]);
  await expect.poll(() => link.session.connection.info?.connect_urls).toHaveLength(3);
  const attempts = link.session.connection.status();
  right.process?.pause();
  await first.kill();
  // Each of the three servers has its turn, and a name may have two addresses.
  let count = 0;
  for await (const { type } of attempts) {
    expect(type).not.toBe('reconnect');
    if (type === 'reconnecting' && ++count > 4) {
      break;
    }
  }
  right.process?.resume();
  await expect.poll(() => portOf(link)).toBe(right.port);
});

test.each([
  ['address', { outcome: 'connected' }],
  ['localhost', { outcome: 'unavailable', detail: expect.stringMatching(/IP: 127.0.0.1 is not in the cert's list/) }],
] as const)('nats://127.0.0.1 to a server that demands TLS, with a certificate for %s', async (name, expected) => {
  const { url } = await serverFor(name);
  const args = ['--role', 'primary', '--nats', url];
  const node = new LabServer({ args, env: { NODE_EXTRA_CA_CERTS: ca.certificateFile } });
  onTestFinished(async () => void (await node.stop('SIGKILL')));
  expect(await node.line({ event: 'nats' })).toMatchObject(expected);
});
