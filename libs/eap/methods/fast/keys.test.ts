import { expect, test } from 'vitest';
import { TlsConnection, TlsContext } from '#openssl';
import { EMPTY } from '../../packet.ts';
import { FastBinding, fastMsk, tPrf, tunnelKeys } from './keys.ts';
import { encodeAttributes } from './tlvs.ts';

const hex = (text) => Buffer.from(text, 'hex');
const MASTER_LABEL = 'PAC to master secret label hash';

// RFC 4851 appendix B.
const PAC_KEY = hex('0B97390F37517809811EFD9C6E65942B632CE953893808BA360B037CD185E414');
const SERVER_RANDOM = hex('3FFB11C46CBFA57A5440DAE822D311D3F76DE41DD933E5937097EBA9B366F42A');
const CLIENT_RANDOM = hex('000000026A66432A8D14432CEC582D2FC79C3364BA04AD3A5254D6A579AD1E00');
const MASTER = hex('4A1A512C0160BC023CCFBC833F03BC6488C1312F0BA9A27716A8D8E8BDC9D229384B7A85BE164D2733D5247987B1C5A2');
const SEED = hex('D64B7D7217592805AFF9B7FF666DA1968F0B5E06467A448464C1C80C96440998FF92A8B4C6422871');
const COMPOUND = hex('16153C3F2155EFD97F34AEC81A4E66804CC376F28AA96F96C2545F8CAB6502E118407B56BEEAA7C5');
const MSK = hex(
  '4D83A9BE6F8A74ED6A02660A634D2C33C2DA6015C6370451903863DA543E14B9' +
    '2799181E07BF0F5A5E3C3293808C6C4967ED24FE4540A0595E37C2E9D05D0AE3',
);
const NONCE = hex('D86A8C683C3231A85663B64021FE21144EE75420792D4262C9BF537F54FDAC58');
const BINDING = Buffer.concat([hex('800C003800010100'), NONCE, hex('43246E3092176DCFE6E069EB33616ACC05C55BB7')]);
/** The vectors are for RC4 with SHA-1, which has no IV. */
const RC4_RECORD_KEY_BYTES = 2 * (20 + 16);

test("RFC 4851's vectors, from the PAC-Key to the MSK and the Crypto-Binding", () => {
  expect(tPrf(PAC_KEY, MASTER_LABEL, Buffer.concat([SERVER_RANDOM, CLIENT_RANDOM]), 48)).toEqual(MASTER);
  const randoms = Buffer.concat([CLIENT_RANDOM, SERVER_RANDOM]);
  const negotiated = { version: '1.0', cipher: 'RC4-SHA', resumed: true, randoms } as const;
  expect(tunnelKeys(MASTER, negotiated, RC4_RECORD_KEY_BYTES).sessionKeySeed).toEqual(SEED);
  const binding = new FastBinding(SEED, 'eapGtc');
  expect(binding.compoundKey).toEqual(COMPOUND);
  expect(fastMsk(binding.compoundKey)).toEqual(MSK);
  expect(binding.tlv('request', NONCE)).toEqual(BINDING);
  expect(binding.verifies(BINDING, 'response', NONCE)).toBe(false);
});

test('a handshake from a PAC needs no certificate, has that master secret, and echoes the session ID', () => {
  const [client, server] = (['client', 'server'] as const).map(
    (role) =>
      new TlsConnection(
        new TlsContext({ role, minVersion: '1.2', maxVersion: '1.2', securityLevel: 2, ciphers: 'AES128-SHA' }),
      ),
  );
  const sessionId = Buffer.alloc(32, 7);
  client.pac.keyFromPac(PAC_KEY, encodeAttributes({ opaque: Buffer.from('opaque') }));
  server.pac.keyFromPac(PAC_KEY, sessionId);
  const flight = server.feed(client.feed(EMPTY).output).output;
  expect(flight.includes(sessionId)).toBe(true);
  expect(server.feed(client.feed(flight).output).established).toBe(true);
  const { randoms } = server.negotiated();
  const seed = Buffer.concat([randoms.subarray(32), randoms.subarray(0, 32)]);
  expect(server.pac.masterSecret()).toEqual(tPrf(PAC_KEY, MASTER_LABEL, seed, 48));
  client.close();
  server.close();
});
