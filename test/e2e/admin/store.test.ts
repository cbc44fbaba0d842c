import { createHash, randomBytes } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { AdminService, BackupService, ConfigService, LogService } from '#api';
import { NodeKey } from '#keystore';
import { restoreBackup } from '../../../services/primary/index.ts';
import { type Database, openDatabase } from '../../../services/primary/store/database.ts';
import { clientFor, loginRecord, resources, startLabPrimary } from '../../lab/eapwarden/primary.ts';
import { LabServer, LOOPBACK, SECRET, startServer } from '../../lab/eapwarden/server.ts';
import { run } from '../../lab/process.ts';
import { scratchFolder } from '../../lab/scratch.ts';

const FIXTURES = new URL('../../fixtures/format-1/', import.meta.url).pathname;

function copyOf(folder: string) {
  const copy = join(scratchFolder(), 'data');
  cpSync(folder, copy, { recursive: true });
  return copy;
}

test('after SIGKILL during writes, each acknowledged change is there, and none is partial', async () => {
  const dir = scratchFolder();
  const acknowledged: string[] = [];
  const usersOf = (change: string) => Array.from({ length: 600 }, (_, index) => ({ name: `${change}/${index}` }));
  for (const [round, delayMs] of fc.sample(fc.noBias(fc.nat(120)), { seed: 3, numRuns: 6 }).entries()) {
    const server = await startServer({ dir });
    const client = await clientFor(server.dataDir);
    const write = async (change: string) => {
      await client.call(ConfigService.method.apply, { resources: resources({ users: usersOf(change) }) });
      acknowledged.push(change);
    };
    await write(`${round}`);
    const writers = [...'abc'].map(async (writer) => {
      for (let count = 0; ; count++) {
        await write(`${round}${writer}${count}`);
      }
    });
    const ended = Promise.allSettled(writers);
    await setTimeout(50 + delayMs);
    await server.stop('SIGKILL');
    await ended;
    client.close();
  }
  const primary = await startLabPrimary({ dataDir: join(dir, 'data') });
  const counts = new Map<string, number>();
  for (const [change = ''] of primary
    .live()
    .list('users')
    .map(({ name }) => name.split('/'))) {
    counts.set(change, (counts.get(change) ?? 0) + 1);
  }
  const { revisions } = await primary.client.call(ConfigService.method.listRevisions, { pageSize: 1000 });
  await primary.close();
  expect([...counts.keys()]).toEqual(expect.arrayContaining(acknowledged));
  expect(new Set(counts.values())).toEqual(new Set([600]));
  expect(revisions.filter(({ action }) => action === 'Apply')).toHaveLength(counts.size);
}, 180_000);

test('a second process is refused, and a write that the disk refuses changes nothing', async () => {
  const server = await startServer();
  const second = new LabServer({ dir: server.dir });
  expect(await second.exited).toBe(1);
  expect(second.stderr).toContain(`in use by another eapwarden process (pid ${server.process.pid})`);

  const client = await clientFor(server.dataDir);
  const add = (count: number) => {
    const users = Array.from({ length: count }, (_, index) => ({ name: `u${index}` }));
    return client.call(ConfigService.method.apply, { resources: resources({ users }) });
  };
  const limitFiles = (bytes: string) => run('prlimit', [`--pid=${server.process.pid}`, `--fsize=${bytes}:`]);
  await add(1);
  await limitFiles(String(statSync(join(server.dataDir, 'store.mdb')).size));
  await expect(add(5000)).rejects.toThrow('is its disk or quota full?');
  expect((await client.call(ConfigService.method.listResources, { kind: 'users' })).total).toBe(1);
  await limitFiles('unlimited');
  expect((await add(3)).result).toMatchObject({ revision: 3, difference: { added: 2 } });
  client.close();
  expect(await server.stop()).toBe(0);
});

describe('a stored deployment', () => {
  const password = 'a password to look for';
  let dataDir: string;
  let backup: Buffer;
  let secrets: string[];

  beforeAll(async () => {
    const primary = await startLabPrimary();
    const users = Array.from({ length: 4000 }, (_, index) => ({ name: `a-user-name-${index}`, password }));
    await primary.apply({ users, networkDevices: [LOOPBACK] });
    primary.bus.reportLogin(loginRecord(Date.now(), { identity: 'a-user-name-1' }));
    const pieces = [];
    for await (const { data } of primary.client.stream(BackupService.method.backup, { password: 'right' })) {
      pieces.push(data);
    }
    const { seedKey = '', selfSigned } = primary.live().get('deployment') ?? {};
    secrets = [password, SECRET, 'a-user-name', seedKey, selfSigned?.key.slice(100, 130) ?? ''];
    [dataDir, backup] = [primary.dataDir, Buffer.concat(pieces)];
    await primary.close();
  });

  test('shows no secret or name on disk, and only its owner can read it', () => {
    const files = readdirSync(dataDir).map((name) => join(dataDir, name));
    const everything = Buffer.concat([backup, ...files.map((file) => readFileSync(file))]);
    expect(secrets.filter((secret) => everything.includes(secret))).toEqual([]);
    expect([dataDir, ...files].filter((path) => statSync(path).mode & 0o077)).toEqual([]);
  });

  const store = (dir: string) => join(dir, 'store.mdb');
  const edit = (change: (database: Database) => unknown) => async (dir: string) => {
    const database = await openDatabase(store(dir));
    await change(database);
    await database.close();
  };
  const PART = 'log/00000002/00000003';

  test.each<[string, (dir: string) => unknown, string]>([
    ['another key', (dir) => writeFileSync(join(dir, 'node.key'), NodeKey.generate().toText()), 'another node key'],
    ['no key', (dir) => rmSync(join(dir, 'node.key')), 'node.key is missing'],
    ['an empty file', (dir) => truncateSync(store(dir), 0), 'is damaged'],
    ['a cut file', (dir) => truncateSync(store(dir), statSync(store(dir)).size >> 1), 'is damaged'],
    ['noise', (dir) => writeFileSync(store(dir), randomBytes(100_000)), 'is damaged'],
    ['wiped pages', (dir) => writeFileSync(store(dir), readFileSync(store(dir)).fill(0xff, 8192)), 'is damaged'],
    ['an altered record', edit((db) => db.put(PART, Buffer.from(db.get(PART) ?? '').fill(0, 50, 60))), 'is damaged'],
    ['a missing record', edit((db) => db.remove(PART)), 'is damaged'],
    ['a newer format', edit((db) => db.put('header', Buffer.of(2))), 'format 2, from a newer eapwarden'],
  ])('is refused, and left as it is, with %s', async (_name, spoil, message) => {
    const dir = copyOf(dataDir);
    await spoil(dir);
    const digests = () =>
      [store(dir), join(dir, 'node.key')].map(
        (file) => existsSync(file) && createHash('sha256').update(readFileSync(file)).digest('hex'),
      );
    const before = digests();
    await expect(startLabPrimary({ dataDir: dir })).rejects.toThrow(message);
    expect(digests()).toEqual(before);
  });

  test('still serves when only its login history is damaged', async () => {
    const dir = copyOf(dataDir);
    writeFileSync(join(dir, 'logins.mdb'), randomBytes(50_000));
    const primary = await startLabPrimary({ dataDir: dir });
    primary.bus.reportLogin(loginRecord(Date.now()));
    expect(primary.live().list('users')).toHaveLength(4000);
    await expect(primary.client.call(LogService.method.searchLogins, {})).rejects.toThrow('logins.mdb is damaged');
    await primary.close();
  });

  function restore(bytes: Uint8Array, given: string, target: string) {
    const file = join(scratchFolder(), 'backup');
    writeFileSync(file, bytes);
    return restoreBackup({ file, password: given, dataDir: target, nodeKeyFile: join(target, 'node.key') });
  }

  test('is not restored from a bad backup, nor over anything', async () => {
    const target = join(scratchFolder(), 'data');
    const firstFrameEnd = 37 + backup.readUInt32BE(33);
    await expect(restore(backup, 'wrong', target)).rejects.toThrow('the password is wrong');
    for (const length of [20, firstFrameEnd, backup.length - 1]) {
      await expect(restore(backup.subarray(0, length), 'right', target)).rejects.toThrow('cut short');
    }
    await expect(restore(Buffer.from(backup).fill(0, 5000, 5010), 'right', target)).rejects.toThrow('it is damaged');
    await expect(restore(Buffer.from(backup).fill(2, 0, 1), 'right', target)).rejects.toThrow('newer eapwarden');
    await expect(restore(Buffer.from('version: 1'), 'right', target)).rejects.toThrow('not an eapwarden backup');
    expect(existsSync(target)).toBe(false);
    expect(await restore(backup, 'right', target)).toEqual({ revision: 2, primary: undefined });
    await expect(restore(backup, 'right', target)).rejects.toThrow('is not empty');
  });
});

test.each(['store', 'backup'])('the %s of format 1 opens', async (source) => {
  const dataDir = source === 'store' ? copyOf(join(FIXTURES, 'data')) : join(scratchFolder(), 'data');
  if (source === 'backup') {
    const nodeKeyFile = join(dataDir, 'node.key');
    await restoreBackup({ file: join(FIXTURES, 'backup'), password: 'fixture', dataDir, nodeKeyFile });
  }
  const primary = await startLabPrimary({ dataDir, now: () => Date.parse('2026-12-22') });
  expect(primary.live().list('users')).toMatchObject([
    { name: 'alice', password: 'chosen by alice', groups: ['staff'] },
  ]);
  expect(primary.live().list('networkDevices')).toMatchObject([{ name: 'campus', secret: 'the secret of the campus' }]);
  await primary.client.call(AdminService.method.signIn, { name: 'ann', password: 'the password of ann' });
  await primary.client.call(ConfigService.method.rollback, { revision: 2 });
  expect(primary.live().get('users', 'bob')).toMatchObject({ password: 'the password of bob' });
  const { logins } = await primary.client.call(LogService.method.searchLogins, { filter: { identity: 'alice' } });
  expect(logins).toHaveLength(source === 'store' ? 1 : 0);
  await primary.close();
});
