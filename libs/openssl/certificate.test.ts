import { expect, test } from 'vitest';
import { createAuthority, readCredential } from '../../test/lab/pki.ts';
import { scratchFolder } from '../../test/lab/server.ts';
import { certificatesInPem, describeCertificate } from './index.ts';

test('alternative names are given as people write them', () => {
  const san = { dns: ['pc.example.test'], ip: ['192.0.2.7', '2001:db8::7'] };
  const { certificate } = readCredential(createAuthority(scratchFolder(), 'ca').issue('pc', { san }));
  expect(describeCertificate(certificatesInPem(certificate)[0]).alternativeNames).toEqual([
    ['dns', 'pc.example.test'],
    ['ip', '192.0.2.7'],
    ['ip', '2001:db8::7'],
  ]);
});
