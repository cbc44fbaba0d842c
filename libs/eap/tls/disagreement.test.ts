import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refusal } from '#events';
import { TlsConnection, TlsContext } from '#openssl';
import { damaged, fuzzing } from '../../../test/lab/fuzz.ts';
import { EMPTY } from '../packet.ts';
import { withAdvice } from './tls-refusal.ts';

function clientHello(offer) {
  const usual = { role: 'client', minVersion: '1.2', maxVersion: '1.2', securityLevel: 0 };
  const connection = new TlsConnection(new TlsContext({ ...usual, ...offer }));
  const { output } = connection.feed(EMPTY);
  connection.close();
  return output;
}

function advice(reason, records, { settings = {}, key = 'RSA', scope = undefined, ...options } = {}) {
  const usual = { minVersion: '1.2', maxVersion: '1.3', ciphers: 'ECDHE', groups: 'X25519' };
  const terms = { settings, options: { ...usual, ...options }, cipherList: 'ECDHE', scope, key: { type: key } };
  return withAdvice(new Refusal(reason, 'cause'), records, () => terms).message;
}

test('a version that the method cannot run on is never advised', () => {
  const hello = clientHello({ minVersion: '1.3', maxVersion: '1.3' });
  expect(advice('TLS_VERSION_MISMATCH', hello, { maxVersion: '1.2', scope: { maxVersion: '1.2', ciphers: [] } })).toBe(
    'the client offers TLS 1.3, and the service allows 1.2 to 1.2; this method ends at TLS 1.2, so enable that on the client (cause)',
  );
});

test.each([
  [{ signatureAlgorithms: 'RSA+SHA1' }, {}, 'set tls.ciphers to "ECDHE:@SECLEVEL=0"'],
  [
    { signatureAlgorithms: 'ECDSA+SHA256', maxVersion: '1.3' },
    { cipherSuites: 'TLS_AES_128_GCM_SHA256' },
    "algorithms ECDSA+SHA256; none suits the server's RSA key",
  ],
  [{ groups: 'secp160r1' }, {}, 'groups secp160r1; update the client'],
  [{ groups: 'X448:P-521' }, {}, 'groups X448, P-521; set tls.groups to "X25519:X448"'],
  [{}, { key: 'ed25519', settings: { signatureAlgorithms: 'ed448' } }, 'to "ed448:ed25519"'],
])('a client with %j under %j is told: %s', (offer, terms, told) => {
  expect(advice('TLS_NO_COMMON_CIPHER', clientHello(offer), terms)).toContain(told);
});

test('a long offer leaves room for the advice in an event', () => {
  const told = advice('TLS_NO_COMMON_CIPHER', clientHello({ ciphers: 'ALL:!ECDHE' }));
  expect(told).toMatch(/ and \d+ more; .* set tls.ciphers to "ECDHE:DHE-RSA-/);
  expect(told.length).toBeLessThan(1000);
});

test.each(['1.2', '1.3'])(
  'a damaged ClientHello of TLS %s keeps its cause, and fails in no other way',
  (maxVersion) => {
    const reasons = fc.constantFrom('TLS_VERSION_MISMATCH', 'TLS_NO_COMMON_CIPHER');
    const property = fc.property(damaged(clientHello({ maxVersion })), reasons, (records, reason) => {
      expect(advice(reason, records)).toMatch(/^(cause|.{1,900} \(cause\))$/);
    });
    fc.assert(property, fuzzing(21, 200));
  },
);
