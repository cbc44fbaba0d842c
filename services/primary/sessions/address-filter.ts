import { foldedMatcher } from '#policy';
import { commonPrefixLength, formatIpPrefix, parseIpPrefix } from '#radius';

export type AddressTest = (address: string) => boolean;

/** As a server's log has it: perhaps with a port, or IPv4 as a dual-stack socket reports it. */
function bareAddress(text: string): string {
  const [, bracketed, ipv4] = /^(?:\[(.*)\](?::\d+)?|([\d.]+):\d+)$/.exec(text) ?? [];
  return (bracketed ?? ipv4 ?? text).replace(/^::ffff:(?=[\d.]+\.\d+$)/i, '');
}

/** An address or a prefix finds whatever overlaps it. Any other pattern is matched as text. */
export function addressTest(pattern: string): AddressTest {
  const wanted = parseIpPrefix(bareAddress(pattern.trim()));
  if (!wanted) {
    return foldedMatcher([pattern]);
  }
  const spelling = formatIpPrefix(wanted);
  const isOneAddress = !spelling.includes('/');
  const isIpv6 = spelling.includes(':');
  return (address) => {
    // Text decides most cases, and parsing each of 100,000 addresses would be slow.
    if (address.includes(':') !== isIpv6 || (isOneAddress && !address.includes('/'))) {
      return address === spelling;
    }
    const held = parseIpPrefix(address);
    return held !== undefined && commonPrefixLength(held, wanted) === Math.min(held.length, wanted.length);
  };
}
