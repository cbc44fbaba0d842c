import { expect, test } from 'vitest';
import { z } from 'zod';
import { mapMarkedFields, parseResource, redactSecrets, restoreSecrets, secret } from './index.ts';

const unchanged = { unchanged: true };
const device = { name: 'campus', addresses: ['192.0.2.1'], secret: 'new', previousSecret: 'old' };

test('every secret is redacted, at any depth, and nothing else', () => {
  expect(redactSecrets('networkDevices', device)).toEqual({ ...device, secret: unchanged, previousSecret: unchanged });
  expect(redactSecrets('users', { name: 'a' })).toEqual({ name: 'a' });
  expect(
    redactSecrets('deployment', { seedKey: 'x', authorityId: 'y', selfSigned: { certificate: 'c', key: 'k' } }),
  ).toEqual({
    seedKey: unchanged,
    authorityId: 'y',
    selfSigned: { certificate: 'c', key: unchanged },
  });
});

test('markers are filled from the stored resource, and new secrets are kept', () => {
  const given = { ...device, secret: 'newer', previousSecret: unchanged };
  expect(restoreSecrets('networkDevices', given, device)).toEqual({ ...device, secret: 'newer' });
});

test.each([undefined, { name: 'alice', ntHash: 'x' }])('a marker with nothing stored is an error', (stored) => {
  expect(() => restoreSecrets('users', { name: 'alice', password: unchanged }, stored)).toThrow(
    'users "alice", password: is marked unchanged, but no value is stored',
  );
});

test('the walker finds marks inside unions, lists, records and defaults', () => {
  const schema = z.discriminatedUnion('type', [
    z.object({ type: z.literal('a'), keys: z.array(z.object({ key: secret() })).default([]) }),
    z.object({ type: z.literal('b'), byName: z.record(z.string(), secret().optional()) }),
  ]);
  const paths = (value) => mapMarkedFields(schema, value, (_value, _mark, path) => path.join('/'));

  expect(paths({ type: 'a', keys: [{ key: 'x' }] })).toEqual({ type: 'a', keys: [{ key: 'keys/0/key' }] });
  expect(paths({ type: 'b', byName: { n: 'x' } })).toEqual({ type: 'b', byName: { n: 'byName/n' } });
});

test('parseResource fills in defaults, or gives problems that do not quote the value', () => {
  expect(parseResource('users', { name: 'a' }).value).toMatchObject({ name: 'a', groups: [], disabled: false });
  expect(parseResource('users', { name: 'a', ntHash: 'hunter2' }).problems).toEqual([
    { kind: 'users', name: 'a', path: ['ntHash'], message: 'an NT hash is 32 hexadecimal digits', severity: 'error' },
  ]);
  expect(parseResource('users', undefined).ok).toBe(false);
});
