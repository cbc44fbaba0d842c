import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { decryptPacFile, encryptPacFile } from './encrypted-file.ts';
import { formatPacFile, parsePacFile } from './text-file.ts';

const PAC = {
  wireType: 1,
  key: Buffer.alloc(32, 1),
  opaque: Buffer.from('opaque'),
  authorityId: Buffer.alloc(16, 2),
  authorityName: 'Campus',
  identity: 'zoë\nEND',
};
const TEXT = formatPacFile([PAC]);

function openssl(input, command) {
  return execFileSync('openssl', command.split(' '), { input });
}

test('a text file reads back, also with Windows line ends', () => {
  expect(parsePacFile(TEXT)).toEqual([PAC]);
  expect(parsePacFile(TEXT.replaceAll('\n', '\r\n'))).toEqual([PAC]);
});

test.each([
  ['wpa_supplicant', 'other', 'does not start with'],
  ['END\n', '', 'has no END'],
  ['START\n', '', 'line 2 is out of place'],
  ['PAC-Key=01', 'PAC-Key=', 'PAC-Key'],
  ['PAC-Opaque=6', 'PAC-Opaque=x', 'no valid PAC-Opaque'],
])('a text file with %j turned into %j is refused', (from, to, message) => {
  expect(() => parsePacFile(TEXT.replace(from, to))).toThrow(message);
});

test.each(['aes', 'rc4'] as const)(
  'the openssl command opens a file under %s by its documented layout',
  async (cipher) => {
    const file = await encryptPacFile(TEXT, 'sesame', cipher);
    const options = `-kdfopt digest:SHA256 -kdfopt pass:sesame -kdfopt iter:600000 -kdfopt hexsalt:${file.toString('hex', 7, 23)}`;
    const keys = openssl('', `kdf -binary -keylen 64 ${options} PBKDF2`);
    const mac = openssl(
      file.subarray(0, -32),
      `mac -binary -digest SHA256 -macopt hexkey:${keys.toString('hex', 32)} HMAC`,
    );
    expect(mac).toEqual(file.subarray(-32));
    const body = file.subarray(23, -32);
    const plain =
      cipher === 'aes'
        ? openssl(body, `enc -d -aes-256-ctr -K ${keys.toString('hex', 0, 32)} -iv ${'0'.repeat(32)}`)
        : openssl(
            Buffer.concat([Buffer.alloc(1536), body]),
            `enc -d -rc4 -provider legacy -provider default -K ${keys.toString('hex', 0, 16)}`,
          ).subarray(1536);
    expect(plain.toString()).toBe(TEXT);
  },
);

test('an altered, shortened or plain file is refused', async () => {
  const file = await encryptPacFile(TEXT, 'sesame', 'aes');
  file[40] ^= 1;
  await expect(decryptPacFile(file, 'sesame')).rejects.toThrow('damaged');
  await expect(decryptPacFile(file.subarray(0, 30), 'sesame')).rejects.toThrow('cut short');
  await expect(decryptPacFile(Buffer.from(TEXT), 'sesame')).rejects.toThrow('not an encrypted PAC file');
});
