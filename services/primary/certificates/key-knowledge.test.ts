import { expect, test } from 'vitest';
import { type Edit, entry, State } from '../store/state.ts';
import { keysKnownTo, startOfWrapping, withFormerKeyUsers } from './key-knowledge.ts';

const node = (name: string) =>
  entry('nodes', name, { name, role: 'runtime', wrappingKey: name, signingKey: name, joined: '', ephemeral: false });
const configured = (certificate: string) => entry('serverCertificate', '', { certificate, key: 'a key' });
const local = (name: string, owner?: string, certificate = name) =>
  entry('localCertificates', name, {
    name,
    certificate,
    key: { pkcs12: '', passwords: [] },
    use: ['eap'],
    node: owner,
    origin: 'imported',
  });

function after(start: State, ...revisions: Edit[][]): State {
  return revisions.reduce((state, edits) => state.with(state.revision + 1, withFormerKeyUsers(state, edits)), start);
}

const knownTo = (state: State, name: string) =>
  keysKnownTo(state, state.get('nodes', name)).map(({ entry }) => entry.name || entry.kind);
const cluster = after(State.empty, [node('n1'), node('n2'), local('own', 'n1'), startOfWrapping(State.empty, [])]);

test('a key that comes back is still known to its former users, and to no others', () => {
  const state = after(
    cluster,
    [configured('first')],
    [configured('second')],
    [local('own-2', 'n2')],
    [configured('first')],
  );
  expect([knownTo(state, 'n1'), knownTo(state, 'n2')]).toEqual([['own'], ['serverCertificate', 'own-2']]);
  expect(knownTo(state, 'a node that has left')).toEqual(['serverCertificate']);
});

test('a key is known under each of its names', () => {
  expect(knownTo(after(cluster, [configured('own')]), 'n1')).toEqual(['serverCertificate', 'own']);
});

test('until the wrapping starts every shared key is known, and it stays known afterwards', () => {
  const mixed = after(cluster, [{ kind: 'keyWrapping', name: '' }], [configured('first')]);
  expect(knownTo(mixed, 'n1')).toEqual(['serverCertificate', 'own']);
  const wrapping = after(mixed, [startOfWrapping(mixed, mixed.everything())]);
  expect(knownTo(wrapping, 'n1')).toEqual(['serverCertificate', 'own']);
  expect(knownTo(after(wrapping, [configured('second')]), 'n1')).toEqual(['own']);
});

test('the record is bounded, but forgets no key that is configured', () => {
  const renewals = Array.from({ length: 300 }, (_, index) => [local('shared', undefined, `number ${index}`)]);
  const state = after(cluster, [configured('first')], ...renewals);
  expect(state.get('keyWrapping')?.keys).toHaveLength(257);
  expect(knownTo(state, 'n2')).toEqual(['serverCertificate', 'shared']);
});
