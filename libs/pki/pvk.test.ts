import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { privateKeyToPem, readCertificates, readPrivateKey } from './index.ts';

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });

function pvk(strength) {
  const providers = ['-provider', 'default', '-provider', 'legacy'];
  const args = ['rsa', '-outform', 'PVK', `-pvk-${strength}`, '-passout', 'pass:pässword', ...providers];
  return execFileSync('openssl', args, { input: privateKeyToPem(privateKey), stdio: 'pipe' });
}

test.each(['none', 'weak', 'strong'])("OpenSSL's PVK with %s encryption is read", async (strength) => {
  expect((await readPrivateKey(pvk(strength), 'pässword')).equals(privateKey)).toBe(true);
});

test('each fault has its own cause', async () => {
  const [plain, encrypted] = [pvk('none'), pvk('strong')];
  const altered = Buffer.from(plain);
  altered[100] ^= 1;
  await expect(readPrivateKey(encrypted)).rejects.toMatchObject({ code: 'PASSWORD_NEEDED' });
  await expect(readPrivateKey(encrypted, 'other')).rejects.toMatchObject({ code: 'WRONG_PASSWORD' });
  await expect(readCertificates(encrypted)).rejects.toThrow('holds a private key, but no certificate');
  for (const damaged of [encrypted.subarray(0, 10), encrypted.subarray(0, -1), altered]) {
    await expect(readPrivateKey(damaged, 'pässword')).rejects.toMatchObject({ code: 'DAMAGED' });
  }
});
