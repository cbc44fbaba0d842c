import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { hasKey as isKeyOf, NodeKey, writePrivateFile } from '#keystore';
import { readElectionState, writeElectionState } from '../cluster/election/election-state.ts';
import { createDatabase } from '../store/encrypted-database.ts';
import { lockFolder } from '../store/folder-lock.ts';
import { STORE_FILE, Store } from '../store/store.ts';
import { readBackup } from './backup-file.ts';

export interface RestoreOptions {
  readonly file: string;
  readonly password: string;
  readonly dataDir: string;
  readonly nodeKeyFile: string;
}

async function requireEmpty({ dataDir, nodeKeyFile }: RestoreOptions): Promise<void> {
  // A newly mounted volume contains only lost+found.
  const isExpected = (name: string): boolean =>
    name === 'lost+found' || resolve(dataDir, name) === resolve(nodeKeyFile);
  if (existsSync(dataDir) && !(await readdir(dataDir)).every(isExpected)) {
    throw new Error(`${dataDir} is not empty; restore into a new folder`);
  }
}

/** A key that outlived its volume stays, if it is the backup's own. */
async function hasKeyAlready(nodeKeyFile: string, nodeKey: NodeKey): Promise<boolean> {
  const found = await NodeKey.read(nodeKeyFile);
  if (found && Buffer.compare(found.publicKey.signing, nodeKey.publicKey.signing) !== 0) {
    throw new Error(`${nodeKeyFile} exists already with another key, and would be overwritten`);
  }
  return found !== undefined;
}

export interface Restored {
  readonly revision: number;
  /** The name of the primary that made the backup, if that was in a cluster. */
  readonly primary: string | undefined;
}

/** Restores into an empty data folder. After a failure the folder is empty again. */
export async function restoreBackup(options: RestoreOptions): Promise<Restored> {
  const { file, password, dataDir, nodeKeyFile } = options;
  await requireEmpty(options);
  const { nodeKey, rows } = await readBackup(await readFile(file), password).catch((error: Error) => {
    throw new Error(`cannot restore ${file}: ${error.message}`);
  });
  const hasKey = await hasKeyAlready(nodeKeyFile, nodeKey);

  const path = join(dataDir, STORE_FILE);
  for (const folder of [dataDir, dirname(nodeKeyFile)]) {
    await mkdir(folder, { recursive: true, mode: 0o700 });
  }
  const lock = await lockFolder(dataDir);
  if (existsSync(path)) {
    await lock.release();
    throw new Error(`${dataDir} is not empty; restore into a new folder`);
  }
  try {
    // The store is written first. A server refuses to start on a store with no key, but a key alone would start an
    // empty one.
    await createDatabase(path, rows);
    const { store, state } = await Store.open(path, nodeKey);
    await writeElectionState(store, { term: readElectionState(store).term, restored: true }).finally(() =>
      store.close(),
    );
    if (!hasKey) {
      await writePrivateFile(nodeKeyFile, nodeKey.toText());
    }
    await lock.release();
    const own = state.list('nodes').find((node) => node.role === 'primary' && isKeyOf(node, nodeKey.publicKey));
    return { revision: state.revision, primary: own?.name };
  } catch (error) {
    const written = [path, lock.path].flatMap((database) => [database, `${database}-lock`]);
    await Promise.all(written.map((name) => rm(name, { force: true })));
    await lock.release();
    throw error;
  }
}
