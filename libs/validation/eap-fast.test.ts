import { expect, test } from 'vitest';
import { Configuration, KINDS, redactSecrets } from '#config';
import { eapFastCheck } from './eap-fast.ts';

const LEGACY_KEY = { index: 1, format: 'hostapd', key: 'ab'.repeat(16), expires: '2027-06-01' };

function service(eapFast, tls = {}) {
  return KINDS.accessServices.schema.safeParse({ name: 'phones', protocols: { eapFast }, tls });
}

test.each([
  [{ usePacs: false, provisioning: ['anonymous'] }, 'usePacs is false'],
  [{ usePacs: false, authorizationPacTtl: '1h' }, 'usePacs is false'],
  [{ inner: ['eapGtc'], provisioning: ['anonymous'] }, 'only with MSCHAPv2'],
  [{ renegotiateAfterAnonymousProvisioning: true }, 'anonymous provisioning is off'],
  [{ tunnelPacTtl: '500ms' }, 'from 1s to 1830d'],
  [{ tunnelPacTtl: 'soon' }, 'a number and a unit'],
])('%j is refused', (settings, message) => {
  expect(service(settings).error?.issues).toMatchObject([{ message: expect.stringContaining(message) }]);
});

test.each([
  [{ minVersion: '1.3' }, ['EAP-FAST is not defined for TLS 1.3']],
  [{ ciphers: 'ECDHE+AESGCM' }, ['tls.ciphers leaves EAP-FAST no cipher']],
  [{ ciphers: 'ADH-AES128-SHA' }, ['tls.ciphers leaves EAP-FAST no cipher']],
  [{ ciphers: 'ECDHE+AESGCM:kRSA+AES' }, []],
])('with the TLS settings %j', (tls, messages) => {
  const changes = [{ kind: 'accessServices', name: 'phones', value: service({}, tls).data, position: 0 } as const];
  const configuration = Configuration.empty.apply({ number: 1, snapshot: true, changes });
  expect([...eapFastCheck.problems(configuration, 0)].map(({ message }) => message)).toEqual(messages);
});

test('a legacy key is secret, has a known format, and an index of its own', () => {
  const parse = (...legacyKeys) => KINDS.eapFast.schema.safeParse({ legacyKeys });
  expect(JSON.stringify(redactSecrets('eapFast', parse(LEGACY_KEY).data))).not.toContain(LEGACY_KEY.key);
  expect(parse({ ...LEGACY_KEY, format: 'acs' }).error?.message).toContain('Cisco never published');
  expect(parse(LEGACY_KEY, LEGACY_KEY).error?.message).toContain('the same index');
});
