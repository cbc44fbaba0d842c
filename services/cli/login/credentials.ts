import { readFile } from 'node:fs/promises';
import { certificatesToPem, chainFor, privateKeyToPem, readCertificates, readPrivateKey } from '#pki';
import { decodeText } from '#text';
import { UsageError } from '../exit-status.ts';

/** Reads the file that a flag names. Any error says which flag and which file. */
export async function fromFile<T>(flag: string, path: string, read: (bytes: Buffer) => T | Promise<T>): Promise<T> {
  try {
    return await read(await readFile(path));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new Error(`${flag} ${path}: ${code === 'ENOENT' ? 'there is no such file' : message}`);
  }
}

/** From --NAME, --NAME-file or EAPWARDEN_NAME. */
export async function readSecret(
  name: string,
  given: string | undefined,
  file: string | undefined,
): Promise<string | undefined> {
  if (file === undefined) {
    return given ?? (process.env[`EAPWARDEN_${name.toUpperCase().replaceAll('-', '_')}`] || undefined);
  }
  if (given !== undefined) {
    throw new UsageError(`give --${name} or --${name}-file, not both`);
  }
  return fromFile(`--${name}-file`, file, (bytes) => {
    const [text = '', ...rest] = decodeText(bytes).split('\n');
    if (text === '' || rest.join('').trim() !== '') {
      throw new Error('the file must hold one line');
    }
    return text;
  });
}

export function readAuthorities(path: string): Promise<string> {
  return fromFile('--ca', path, async (bytes) => certificatesToPem(await readCertificates(bytes)));
}

export async function readIdentity(
  certificateFile: string,
  keyFile: string | undefined,
  password: string | undefined,
): Promise<{ certificate: string; key: string }> {
  const keyFlag = keyFile === undefined ? '--certificate' : '--key';
  const key = await fromFile(keyFlag, keyFile ?? certificateFile, (bytes) => readPrivateKey(bytes, password));
  const certificate = await fromFile('--certificate', certificateFile, async (bytes) =>
    certificatesToPem(chainFor(key, await readCertificates(bytes, password))),
  );
  return { certificate, key: privateKeyToPem(key) };
}
