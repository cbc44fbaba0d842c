import { expect, test } from 'vitest';
import { Configuration, describeProblem, parseResource } from '#config';
import { identityStoresCheck } from './identity-stores.ts';

const ldap = { name: 'People', type: 'ldap', urls: ['ldap://ldap.example.org'], baseDn: 'dc=example,dc=org' };

function problems(store = {}, service = {}) {
  const parsed = [
    ['identityStores', { ...ldap, ...store }],
    ['accessServices', { name: 's', protocols: { peap: {} }, identityStores: ['people'], ...service }],
  ].map(([kind, value]) => ({ kind, name: value.name, position: 0, ...parseResource(kind, value) }));
  const faults = parsed.flatMap((result) => result.problems ?? []);
  const configuration = () => Configuration.empty.apply({ number: 1, snapshot: true, changes: parsed });
  const all = faults.length > 0 ? faults : [...identityStoresCheck.problems(configuration(), 0)];
  return all.map((problem) => `${problem.severity ?? 'error'} ${describeProblem(problem)}`);
}

test('a store with its defaults has no problem, nor has a method that another listed store serves', () => {
  expect(problems()).toEqual([]);
  expect(problems({}, { protocols: { eapMd5: {} }, identityStores: ['people', 'internal'] })).toEqual([]);
});

test.each([
  [/^warning.*eapMd5.*no listed store can serve eapMd5/, {}, { protocols: { eapMd5: {} } }],
  [/^warning.*inner\[0\].*can serve eapMschapv2/, { attributes: { ntHash: [] } }, {}],
  [/^warning.*holds SIDs/, {}, { certificateProfile: { strongMapping: 'required' } }],
  [
    /^warning.*holds certificates/,
    {},
    { certificateProfile: { binaryComparison: true }, identityStores: ['internal'] },
  ],
  [/^warning.*in clear/, { startTls: false }, {}],
  [/^warning.*more than half/, { maxWaiting: 15_000 }, {}],
  [/^error.*did you mean "People"/, {}, { identityStores: ['poeple'] }],
  [/^error.*need the account/, {}, { certificateProfile: { binaryComparison: true, account: 'ignored' } }],
  [/^error.*same entries for everyone/, { userFilter: '(uid=%s)' }, {}],
  [/^error.*\{uid\} stands for nothing/, { userFilter: '(uid={uid})' }, {}],
  [/^error.*parentheses/, { groups: { filter: '(&(member={dn})' } }, {}],
  [/^error.*not an LDAP filter/, { userFilter: '(uid {user})' }, {}],
  [/^error.*both bindDn and bindPassword/, { bindDn: 'cn=radius' }, {}],
  [/^error.*write ldaps:/, { urls: ['ldap.example.org:636/x'] }, {}],
  [/^error.*port is not valid/, { urls: ['ldaps://ldap.example.org:99999'] }, {}],
  [/^error.*built-in store/, { name: 'Internal' }, {}],
  [/^error.*type.*ldap, activeDirectory/, { type: 'ad' }, {}],
])('%s', (expected, store, service) => {
  expect(problems(store, service)).toEqual([expect.stringMatching(expected)]);
});
