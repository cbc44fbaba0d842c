// What each caller of the RevisionWriter reports when it cannot know whether its change is in force.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ApiError, ConfigService, UnknownOutcomeError } from '#api';
import { InProcessBus } from '#bus';
import { readConfigFile } from '#config';
import { ntHash } from '#identity';
import { NodeKey } from '#keystore';
import { scratchFolder } from '../../../test/lab/scratch.ts';
import { AttemptLog } from '../admins/attempt-log.ts';
import { Dispatcher } from '../api/dispatcher.ts';
import { followConfigFile } from '../config/config-file.ts';
import { changePassword } from '../config/password-change.ts';
import { entry } from '../store/state.ts';
import { Store } from '../store/store.ts';
import { RevisionWriter } from './revision-writer.ts';

const author = { actor: 'ann', address: '', action: 'Test' };
const bob = entry('users', 'bob', { name: 'bob', password: 'old', groups: [], disabled: false, passwordExpired: true });
const unconfirmed = UnknownOutcomeError.because('JetStream did not confirm the change');

async function open() {
  const { store, state } = await Store.open(join(scratchFolder(), 'store.mdb'), NodeKey.generate());
  const logger = pino({ level: 'silent' });
  const propose = vi.fn(async () => {});
  const replication = { findRelay: async () => undefined, propose };
  const revisions = new RevisionWriter({
    store,
    state,
    bus: new InProcessBus(),
    replication,
    logger,
    now: Date.now,
    hasConfigFile: true,
  });
  const attempts = new AttemptLog(store.attempts, logger, Date.now);
  onTestFinished(() => Promise.all([revisions.close(), attempts.close()]).then(() => store.close()));
  const audited = () => store.attempts.list('', 10).map(({ outcome }) => outcome);
  return { store, revisions, attempts, logger, propose, audited };
}

test('the state and the store show nothing of a revision while it is being published', async () => {
  const { store, revisions, propose } = await open();
  const seen = () => [revisions.state.revision, store.changes.list('', 1).length, store.readNote('term')?.toString()];
  propose.mockImplementationOnce(async () => {
    store.stageNote('term', Buffer.from('7'));
    await store.writeNote('other', Buffer.of(1));
    expect(seen()).toEqual([0, 0, undefined]);
  });
  await revisions.write(author, () => [bob]);
  expect(seen()).toEqual([1, 1, '7']);
});

test('an unconfirmed password change is not reported or audited as refused', async () => {
  const { revisions, attempts, propose, audited } = await open();
  await revisions.write(author, () => [bob]);
  propose.mockRejectedValueOnce(unconfirmed);
  const change = { user: 'bob', oldNtHash: ntHash('old').toString('hex'), newPassword: 'A new 1 password' };
  expect(await changePassword(revisions, attempts, change)).toMatchObject({
    stored: false,
    detail: unconfirmed.message,
  });
  await expect.poll(audited).toEqual(['unknown']);
});

test('an unconfirmed --config file is audited as unknown, and applied again', async () => {
  const parts = await open();
  const path = join(scratchFolder(), 'eapwarden.yaml');
  writeFileSync(path, 'version: 1\n');
  const watcher = followConfigFile(path, await readConfigFile(path), parts);
  onTestFinished(() => watcher.close());
  parts.propose.mockRejectedValueOnce(unconfirmed);
  writeFileSync(path, 'version: 1\nusers: [{ name: carol }]\n');
  await expect.poll(() => parts.revisions.state.get('users', 'carol')).toBeDefined();
  expect(parts.audited()).toEqual(['unknown']);
});

test('a call that fails after it has made a revision is not refused', async () => {
  const parts = await open();
  const apply = async (_request, call) => {
    await parts.revisions.write(call.author, () => [bob]);
    throw new ApiError('NOT_FOUND', 'a later step failed');
  };
  const dispatcher = new Dispatcher({
    ...parts,
    implementations: [{ service: ConfigService, handlers: { apply } }],
    authenticator: { identify: () => ({ name: 'ann', role: 'owner' }) },
  });
  const call = () => dispatcher.unary(ConfigService.method.apply, {}, { token: '', address: '' });
  await expect(call()).rejects.toThrow('revision 1 was made, and then the call failed');
  await expect(call()).rejects.toThrow(/^a later step failed/);
  expect(parts.audited()).toEqual(['refused', 'unknown']);
});
