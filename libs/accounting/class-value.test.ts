import { expect, test } from 'vitest';
import { ClassSealer } from './class-value.ts';

const sealer = new ClassSealer('ab'.repeat(64));
const STATION = '02-00-00-00-00-01';
const login = { id: '01'.repeat(12), identity: 'alice', internalUser: true, vlan: '20' };

test('another node with the same seed reads the login', () => {
  expect(new ClassSealer('ab'.repeat(64)).open([sealer.seal(login, STATION)], STATION)).toEqual(login);
});

test('the value shows neither the name nor its length', () => {
  const value = sealer.seal(login, STATION);
  expect(value.includes('alice')).toBe(false);
  expect(value).toHaveLength(80);
  expect(sealer.seal({ ...login, identity: 'bartholomew@example.com' }, STATION)).toHaveLength(80);
});

test('an altered or shortened value, another seed and another station give nothing', () => {
  const value = sealer.seal(login, STATION);
  for (const index of value.keys()) {
    const altered = Buffer.from(value.map((byte, at) => (at === index ? byte ^ 1 : byte)));
    expect(sealer.open([altered, value.subarray(0, index)], STATION)).toBeUndefined();
  }
  expect(new ClassSealer('cd'.repeat(64)).open([value], STATION)).toBeUndefined();
  expect(sealer.open([value], '02-00-00-00-00-02')).toBeUndefined();
});

test('a login that named no station is read for any', () => {
  expect(sealer.open([sealer.seal(login, undefined)], STATION)).toEqual(login);
});

test('the newest of several logins counts, and foreign values are passed over', () => {
  const newer = { ...login, id: '02'.repeat(12), identity: 'bob' };
  const values = [Buffer.from('OU=staff'), sealer.seal(newer, STATION), sealer.seal(login, STATION)];
  expect(sealer.open(values, STATION)).toEqual(newer);
});

test('the longest name is cut between characters, and fits one attribute', () => {
  const value = sealer.seal({ ...login, identity: '€'.repeat(200), vlan: 'v'.repeat(200) }, STATION);
  expect(value.length).toBeLessThanOrEqual(253);
  expect(sealer.open([value], STATION)?.identity).toBe('€'.repeat(53));
});
