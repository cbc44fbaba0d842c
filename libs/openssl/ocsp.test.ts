import { sign } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { damaged, fuzzing } from '../../test/lab/fuzz.ts';
import { createAuthority, readCredential } from '../../test/lab/pki.ts';
import { ocspResponder } from '../../test/lab/revocation.ts';
import { scratchFolder } from '../../test/lab/scratch.ts';
import { certificatesInPem, makeOcspRequest, readOcspResponse } from './index.ts';

const ca = createAuthority(scratchFolder(), 'CA', { keyType: 'rsa' });
const [issuer, alice] = [ca, ca.issue('alice')].map((each) => certificatesInPem(readCredential(each).certificate)[0]);
const request = makeOcspRequest(alice, issuer);
const response = ocspResponder(ca)(request);

/** The response, signed again, with an extension of the same size in place of its nonce. */
function withUnknownExtension(critical) {
  const nonceType = Buffer.from('2b0601050507300102', 'hex');
  const changed = Buffer.from(response);
  changed.write(`2b060105050730017f${critical ? '0101ff040f' : ''}`, changed.indexOf(nonceType), 'hex');
  const signedStart = 34;
  const signedEnd = signedStart + 3 + changed[signedStart + 2];
  const signature = sign('sha256', changed.subarray(signedStart, signedEnd), readCredential(ca).key);
  changed.set(signature, changed.indexOf(Buffer.from('0382010100', 'hex'), signedEnd) + 5);
  return changed;
}

test('an unknown extension is ignored, unless it is critical', () => {
  expect(readOcspResponse(withUnknownExtension(false), request, issuer).status).toBe('good');
  expect(() => readOcspResponse(withUnknownExtension(true), request, issuer)).toThrow('critical extension');
});

test('a damaged response is refused, or says what the genuine one says', () => {
  const genuine = readOcspResponse(response, request, issuer);
  const property = fc.property(damaged(response), (bytes) => {
    let answer = genuine;
    try {
      answer = readOcspResponse(bytes, request, issuer);
    } catch (error) {
      expect(error.message).toMatch(/^its? answer/);
    }
    expect(answer).toEqual(genuine);
  });
  fc.assert(property, fuzzing(6960, 200));
});
