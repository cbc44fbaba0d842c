import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { PkiError } from './pki-error.ts';

export interface NamePart {
  readonly oid: string;
  readonly value: string;
  readonly encoding: 'utf8String' | 'printableString' | 'ia5String';
}

type Attribute = Omit<NamePart, 'value'> & { readonly rule: RegExp; readonly expected: string };

const COMMON_NAME = '2.5.4.3';
const DNS_NAME = /^(?=.{1,253}$)(\*\.)?[a-z0-9_]([a-z0-9_-]{0,62})(\.[a-z0-9_][a-z0-9_-]{0,62})*$/;

/** The lengths are those of RFC 5280 appendix A. */
function text(oid: string, length: number): Attribute {
  const rule = new RegExp(`^\\P{Cc}{1,${length}}$`, 'u');
  return { oid, encoding: 'utf8String', rule, expected: `1 to ${length} characters` };
}

function ascii(oid: string): Attribute {
  return { oid, encoding: 'ia5String', rule: /^[!-~]{1,255}$/, expected: 'ASCII with no spaces' };
}

const ATTRIBUTES = new Map<string, Attribute>([
  ['CN', text(COMMON_NAME, 64)],
  ['O', text('2.5.4.10', 64)],
  ['OU', text('2.5.4.11', 64)],
  ['L', text('2.5.4.7', 128)],
  ['ST', text('2.5.4.8', 128)],
  ['STREET', text('2.5.4.9', 128)],
  ['POSTALCODE', text('2.5.4.17', 40)],
  ['C', { oid: '2.5.4.6', encoding: 'printableString', rule: /^[A-Z]{2}$/, expected: 'two capital letters' }],
  [
    'SERIALNUMBER',
    { oid: '2.5.4.5', encoding: 'printableString', rule: /^[a-z0-9 ./:-]{1,64}$/i, expected: 'letters and digits' },
  ],
  ['DC', ascii('0.9.2342.19200300.100.1.25')],
  ['EMAILADDRESS', ascii('1.2.840.113549.1.9.1')],
]);
const WINDOWS_NAMES = new Map([
  ['S', 'ST'],
  ['E', 'EMAILADDRESS'],
]);

function namePart(written: string): NamePart {
  const [, type = '', raw = ''] = /^\s*(\w+)\s*=\s*(.*?)\s*$/s.exec(written) ?? [];
  const attribute = ATTRIBUTES.get(WINDOWS_NAMES.get(type.toUpperCase()) ?? type.toUpperCase());
  if (!attribute) {
    const known = [...ATTRIBUTES.keys()].join(', ');
    throw new PkiError(
      'UNSUPPORTED',
      `has the part "${written.trim()}"; write each as TYPE=value, with a type out of ${known}, and \\, for a comma`,
    );
  }
  const value = raw.replace(/^"(.*)"$/s, '$1').replace(/\\(.)/gs, '$1');
  if (!attribute.rule.test(value)) {
    throw new PkiError('UNSUPPORTED', `has a ${type} that is not ${attribute.expected}`);
  }
  return { oid: attribute.oid, encoding: attribute.encoding, value };
}

/** The parts in the certificate's order. RFC 4514's "CN=a,O=b" lists them backwards; OpenSSL's "/O=b/CN=a" does not. */
export function parseDistinguishedName(written: string): NamePart[] {
  const hasSlashes = written.startsWith('/');
  const pieces = written.match(hasSlashes ? /(?:\\.|[^/])+/gs : /(?:\\.|"[^"]*"|[^,])+/gs) ?? [''];
  const parts = pieces.map(namePart);
  return hasSlashes ? parts : parts.reverse();
}

export function commonNameOnly(commonName: string): NamePart[] {
  return [{ oid: COMMON_NAME, encoding: 'utf8String', value: commonName.slice(0, 64) }];
}

export function commonNameIn(parts: readonly NamePart[]): string | undefined {
  return parts.findLast(({ oid }) => oid === COMMON_NAME)?.value;
}

/** An IP address or a DNS name as a certificate holds it, or undefined if it is neither. */
export function certificateHostName(written: string): string | undefined {
  if (isIP(written)) {
    return written.includes('%') ? undefined : written;
  }
  const name = /^[ -~]*$/.test(written) ? written.toLowerCase() : domainToASCII(written);
  return DNS_NAME.test(name) ? name : undefined;
}
