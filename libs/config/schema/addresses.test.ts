import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseIpPrefix } from '#radius';
import { parseResource } from '../parse-resource.ts';

const device = (...addresses) => parseResource('networkDevices', { name: 'd', secret: 's', addresses });
const TEN_TO_TWENTY = ['10.0.0.10/31', '10.0.0.12/30', '10.0.0.16/30', '10.0.0.20'];

test.each([
  ['10.0.0.10-20', TEN_TO_TWENTY],
  ['10.0.0.10 – 10.0.0.20', TEN_TO_TWENTY],
  ['10.0.0.7-7', ['10.0.0.7']],
  ['0.0.0.0-255.255.255.255', ['0.0.0.0/0']],
  ['2001:db8::ff-2001:DB8::101', ['2001:db8::ff', '2001:db8::100/127']],
  ['10.0.0.0/255.255.255.0', ['10.0.0.0/24']],
  ['10.0.0.9 255.255.255.248', ['10.0.0.9/29']],
  ['10.0.0.9/255.255.255.255', ['10.0.0.9/32']],
  ['0.0.0.0/0.0.0.0', ['0.0.0.0/0']],
  ['10.1.*.*', ['10.1.0.0/16']],
  ['2001:DB8::/32', ['2001:DB8::/32']],
])('%s is stored as %j', (text, addresses) => {
  expect(device(text).value?.addresses).toEqual(addresses);
});

test.each([
  ['10.0.0.20-10', 'ends before it begins'],
  ['10.0.0.10-256', 'a last number up to 255'],
  ['10.0.0.1-2001:db8::1', 'of one IP version'],
  ['2001:db8::1-9', 'of one IP version'],
  ['10.0.0.0/255.0.255.0', 'not a netmask'],
  ['10.0.0.0 0.0.0.255', 'wildcard mask'],
  ['10.0.0.1 0.0.0.0', 'wildcard mask'],
  ['10.*.0.1', 'write an IP address'],
  ['10.*', 'write an IP address'],
  ['*.*.*.*', 'write an IP address'],
  ['010.0.0.1', 'write an IP address'],
  [null, 'write an IP address'],
])('%s is refused at its own place in the list', (text, words) => {
  expect(device('10.9.0.10-20', text).problems).toMatchObject([
    { path: ['addresses', 1], message: expect.stringContaining(words) },
  ]);
});

test('the prefixes of a range hold it exactly', () => {
  const dotted = (number) => Buffer.from(number.toString(16).padStart(8, '0'), 'hex').join('.');
  const address = fc.integer({ min: 0, max: 2 ** 32 - 1 });
  const property = fc.property(address, address, (one, other) => {
    let next = Math.min(one, other);
    for (const text of device(`${dotted(next)}-${dotted(Math.max(one, other))}`).value.addresses) {
      const { network, length, hadHostBits } = parseIpPrefix(text);
      expect([network.readUInt32BE(), hadHostBits]).toEqual([next, false]);
      next += 2 ** (32 - length);
    }
    expect(next).toBe(Math.max(one, other) + 1);
  });
  fc.assert(property, { seed: 16, numRuns: 300 });
});

test("a balancer's addresses take the same forms", () => {
  const { value } = parseResource('radsec', { proxyProtocolFrom: ['10.0.0.10-20'] });
  expect(value?.proxyProtocolFrom).toEqual(TEN_TO_TWENTY);
});
