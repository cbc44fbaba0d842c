import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { open as openFile, stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { open, type RootDatabase } from 'lmdb';
import { requireSpace } from './disk-space.ts';

export type Database = RootDatabase<Buffer, string>;

const PROBE_TIMEOUT_MS = 120_000;

/**
 * A script that reads every key. Large values are in pages of their own, which can be missing only if the file is
 * truncated.
 */
const PROBE = `
  const [lmdb, path] = process.argv.slice(1);
  const database = require(lmdb).open({ path, noSubdir: true, readOnly: true, encoding: 'binary' });
  const { lastPageNumber, pageSize, entryCount } = database.getStats();
  const short = require('node:fs').statSync(path).size < (lastPageNumber + 1) * pageSize;
  let seen = 0;
  for (const key of database.getKeys()) {
    if (++seen > entryCount || (short && !database.getBinary(key))) process.exit(1);
  }
  process.exit(seen === entryCount ? 0 : 1);
`;

export class DamagedError extends Error {
  constructor(path: string, cause: string) {
    super(`${path} is damaged: ${cause}. It was left as it is; restore a backup into an empty folder`);
  }
}

/** LMDB trusts its file and crashes on a damaged one, so a child process reads it first. */
export async function checkIntact(path: string): Promise<void> {
  await (await openFile(path, 'r+')).close();
  if ((await stat(path)).size === 0) {
    throw new DamagedError(path, 'it is empty');
  }
  if (!existsSync(`${path}-lock`)) {
    await requireSpace(path);
  }
  const command = ['--input-type=commonjs', '--eval', PROBE, createRequire(import.meta.url).resolve('lmdb'), path];
  const options = { timeout: PROBE_TIMEOUT_MS, env: { ...process.env, NODE_OPTIONS: '' } };
  await new Promise<void>((resolve, reject) => {
    execFile(process.execPath, command, options, (error) => {
      if (!error) {
        resolve();
      } else if (error.killed || typeof error.code === 'string') {
        reject(new Error(`cannot check ${path}: ${error.code ?? 'reading it took too long'}`));
      } else {
        reject(new DamagedError(path, 'its pages cannot be read'));
      }
    });
  });
}

export async function openDatabase(path: string): Promise<Database> {
  // LMDB memory-maps its lock file, and on a full disk the first access would raise SIGBUS.
  if (!existsSync(path) || !existsSync(`${path}-lock`)) {
    await requireSpace(path);
  }
  const options = {
    path,
    noSubdir: true,
    encoding: 'binary',
    // Otherwise a write resolves before it has reached the disk.
    overlappingSync: false,
    eventTurnBatching: false,
    permissionsMode: 0o600,
  } as const;
  return open<Buffer, string>(options);
}

/** The range of keys that begin with `prefix`, which ends in "/". */
export function under(prefix: string): { start: string; end: string } {
  return { start: prefix, end: `${prefix}~` };
}
