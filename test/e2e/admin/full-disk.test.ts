import { expect, onTestFinished, test } from 'vitest';
import { ConfigService } from '#api';
import { account } from '../../lab/clients/accounting.ts';
import { logIn } from '../../lab/clients/login-load.ts';
import { apply, callApi } from '../../lab/eapwarden/cluster.ts';
import { startServer } from '../../lab/eapwarden/server.ts';
import { PASSWORD, Site } from '../../lab/sites/site.ts';
import { SmallDisk, whyNoSmallDisk } from '../../lab/small-disk.ts';

const site = new Site();
const staff = (name) => ({ name, password: PASSWORD, groups: ['staff'] });
const configWith = (...names) => site.config({ default: { protocols: { peap: {} } } }, { users: names.map(staff) });

test('a standalone server with a full disk says so, refuses changes, restarts, and recovers by itself', async (context) => {
  const cause = await whyNoSmallDisk();
  context.skip(cause !== undefined, cause);
  const disk = await SmallDisk.mount();
  onTestFinished(() => disk.close());
  const first = await startServer({ ...disk.server, config: configWith('alice') });

  disk.fill(1.5 * 1024 * 1024);
  const many = Array.from({ length: 14_000 }, (_, index) => staff(`user-${index}`));
  await expect(apply(first, { users: many })).rejects.toMatchObject({ code: 'RESOURCE_EXHAUSTED' });
  await apply(first, { users: staff('small') });

  disk.fill();
  await first.line({ event: 'store', outcome: 'unwritable', detail: /the disk that holds .*store.mdb is full/ });
  expect(await first.stop()).toBe(0);
  const server = await startServer({
    ...disk.server,
    config: configWith('alice'),
    args: ['--grpc-port', grpcPortOf(first)],
  });
  const outcomeOf = async (user) => (await logIn(server.authPort, { user })).outcome;
  await server.line({ event: 'store', outcome: 'unwritable' });
  const accounted = account(server, 'Start', { 'Acct-Session-Id': 'while-full' }, { timeoutSeconds: 2 });
  const full = expect.stringMatching(/degraded.*the store cannot be written: the disk that holds .* is full/);
  expect(await server.admin('status')).toMatchObject({ status: 1, stdout: full });
  expect((await server.admin('nodes', 'list')).stdout).toEqual(full);
  for (let count = 0; count < 20; count++) {
    await expect(apply(server, { users: staff('refused') })).rejects.toThrow('nothing was written');
  }
  server.writeConfig(configWith('alice', 'from-file'));
  await server.line({ event: 'config', outcome: 'refused', detail: /is full\nThe file will be applied again/ });
  expect(await Promise.all(['alice', 'refused', 'from-file'].map(outcomeOf))).toEqual(['accept', 'reject', 'reject']);
  await server.line({ event: 'history', detail: /logins are missing/ });
  await server.line({ reason: 'ACCOUNTING_NOT_STORED' });
  expect(await accounted).toBe(false);

  const from = server.lines.length;
  disk.free();
  await server.line({ event: 'store', outcome: 'writable' }, from);
  await server.line({ event: 'config', outcome: 'applied' }, from);
  expect(await Promise.all(['small', 'refused', 'from-file'].map(outcomeOf))).toEqual(['accept', 'reject', 'accept']);
  expect((await callApi(server, ConfigService.method.listResources, { kind: 'users' })).total).toBe(3);
  expect((await server.admin('nodes', 'list')).stdout).toContain('healthy');

  // The lab has parsed every line of standard output as JSON.
  expect(first.stderr + server.stderr).toBe('');
  expect(server.lines.filter(({ event }) => event === 'store').map(({ outcome }) => outcome)).toEqual([
    'unwritable',
    undefined,
    'writable',
  ]);
});

function grpcPortOf(server): string {
  return server.lines.find(({ service }) => service === 'grpc').address.split(':')[1];
}
