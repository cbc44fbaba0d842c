import { spawnSync } from 'node:child_process';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../test/lab/scratch.ts';
import { issueCertificate, selfSignedCertificate } from './index.ts';

function opensslAccepts(leaf, anchor, ...checks) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'leaf.pem'), leaf.certificate);
  writeFileSync(join(cwd, 'anchor.pem'), anchor.certificate);
  return (
    spawnSync('openssl', ['verify', '-x509_strict', '-CAfile', 'anchor.pem', ...checks, 'leaf.pem'], { cwd }).status ===
    0
  );
}

test.each(['rsa', 'ecdsa'])('OpenSSL accepts %s certificates for their own purpose only', async (keyType) => {
  const order = { keyType, days: 10 };
  const issuer = await issueCertificate({ ...order, commonName: 'Zürich, CA', usage: 'authority' });
  const server = await issueCertificate({ ...order, issuer, commonName: 's', usage: 'server', hostNames: ['s.test'] });
  const client = await issueCertificate({ ...order, issuer, commonName: 'c', usage: 'client' });

  expect(opensslAccepts(server, issuer, '-purpose', 'sslserver', '-verify_hostname', 's.test')).toBe(true);
  expect(opensslAccepts(server, issuer, '-purpose', 'sslclient')).toBe(false);
  expect(opensslAccepts(client, issuer, '-purpose', 'sslclient')).toBe(true);
  expect(opensslAccepts(client, issuer, '-purpose', 'sslserver')).toBe(false);
  expect(createPrivateKey(client.key).asymmetricKeyType).toBe(keyType === 'rsa' ? 'rsa' : 'ec');
});

test('a self-signed certificate serves its host names, and matches its key', async () => {
  const longName = `${'a'.repeat(60)}.example.com`;
  const own = await selfSignedCertificate(longName, { otherNames: ['::1'] });

  expect(opensslAccepts(own, own, '-purpose', 'sslserver', '-verify_hostname', longName)).toBe(true);
  expect(opensslAccepts(own, own, '-verify_ip', '::1')).toBe(true);
  expect(opensslAccepts(own, own, '-verify_hostname', 'other.example.com')).toBe(false);
  expect(new X509Certificate(own.certificate).checkPrivateKey(createPrivateKey(own.key))).toBe(true);
});
