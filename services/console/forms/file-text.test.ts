import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { selfSignedCertificate } from '#pki';
import { fileText } from './file-text.ts';

test('a certificate gives the same PEM however Windows saved it', async () => {
  const certificate = new X509Certificate((await selfSignedCertificate('ca.test', { keyType: 'ecdsa' })).certificate);
  const pem = certificate.toString();
  const marked = `\uFEFF${pem.replaceAll('\n', '\r\n')}`;
  const utf16 = () => Buffer.from(marked, 'utf16le');
  for (const bytes of [certificate.raw, Buffer.from(marked), utf16(), utf16().swap16(), utf16().subarray(2)]) {
    expect(fileText(bytes, 'certificates')).toBe(pem);
  }
});
