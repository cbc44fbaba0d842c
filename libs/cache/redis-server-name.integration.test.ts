// A proxy in front of Redis, as hosted services have, chooses the server by the name in the TLS handshake.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect } from 'node:net';
import { createServer } from 'node:tls';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { Keyring } from '#keystore';
import { LabRedis, startRedis } from '../../test/lab/peers/redis.ts';
import { freePort } from '../../test/lab/ports.ts';
import { scratchFolder } from '../../test/lab/scratch.ts';
import { createAuthority } from '../../test/lab/sites/pki.ts';
import { parseRedisUrl } from './redis-address.ts';
import { RedisSessionCache } from './redis-session-cache.ts';

const ca = createAuthority(scratchFolder(), 'Redis');
const good = ca.issue('proxy', { usage: 'server', san: { dns: ['localhost'], ip: ['127.0.0.1'] } });

async function proxyTo(redis: LabRedis, { certificateFile, keyFile } = good) {
  const names = new Set<unknown>();
  const server = createServer({ cert: readFileSync(certificateFile), key: readFileSync(keyFile) }, (client) => {
    names.add(client.servername);
    const upstream = connect(redis.port, '127.0.0.1').on('error', () => client.destroy());
    client
      .on('error', () => upstream.destroy())
      .pipe(upstream)
      .pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(async () => {
    server.close();
    await redis.kill();
  });
  return { names, port: (server.address() as AddressInfo).port };
}

async function open(url: string): Promise<RedisSessionCache> {
  const tls = { ca: readFileSync(ca.certificateFile, 'utf8') };
  const settings = { address: parseRedisUrl(url), password: undefined, sentinelPassword: undefined, tls };
  const cache = await RedisSessionCache.open(
    { ...settings, clusterName: 'lab' },
    new Keyring(),
    pino({ level: 'silent' }),
  );
  onTestFinished(() => cache.close());
  return cache;
}

test.each([
  ['localhost', 'localhost'],
  ['127.0.0.1', false],
])('a server and a sentinel at %s get the SNI %s', async (host, name) => {
  const master = await proxyTo(await startRedis());
  const direct = await open(`rediss://${host}:${master.port}`);
  await expect.poll(() => direct.problem).toBeUndefined();
  expect(master.names).toEqual(new Set([name]));

  master.names.clear();
  const hostnames = ['sentinel resolve-hostnames yes', 'sentinel announce-hostnames yes'];
  const sentinel = await proxyTo(
    await new LabRedis(
      await freePort(),
      [...hostnames, `sentinel monitor lab ${host} ${master.port} 1`],
      ['--sentinel'],
    ).start(),
  );
  const watched = await open(`rediss+sentinel://${host}:${sentinel.port}/lab`);
  await expect.poll(() => watched.problem).toBeUndefined();
  expect([sentinel.names, master.names]).toEqual([new Set([name]), new Set([name])]);
});

test('a certificate for another name is refused', async () => {
  const other = ca.issue('other', { usage: 'server', san: { dns: ['other.test'] } });
  const { port } = await proxyTo(await startRedis(), other);
  for (const host of ['localhost', '127.0.0.1']) {
    const cache = await open(`rediss://${host}:${port}`);
    await expect.poll(() => cache.problem).toMatch(/does not match certificate's altnames/);
  }
});
