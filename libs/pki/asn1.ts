import forge from 'node-forge';
import { PkiError } from './pki-error.ts';

export type Asn1 = forge.asn1.Asn1;

const fromDer = forge.asn1.fromDer as unknown as (bytes: string, options: object) => Asn1;

function malformed(): PkiError {
  return new PkiError('DAMAGED', 'is damaged or cut short');
}

export function decodeAsn1(bytes: Buffer): Asn1 {
  try {
    // Bit strings stay opaque, so that a certificate encodes back to the bytes that were signed.
    return fromDer(bytes.toString('binary'), { strict: true, parseAllBytes: false, decodeBitStrings: false });
  } catch {
    throw malformed();
  }
}

export function encodeAsn1(node: Asn1): Buffer {
  return Buffer.from(forge.asn1.toDer(node).getBytes(), 'binary');
}

export function childrenOf(node: Asn1 | undefined): Asn1[] {
  return Array.isArray(node?.value) ? node.value : [];
}

export function descend(node: Asn1, ...indexes: number[]): Asn1 {
  const found = indexes.reduce((parent: Asn1 | undefined, index) => childrenOf(parent)[index], node);
  if (!found) {
    throw malformed();
  }
  return found;
}

/** BER may split an octet string into pieces, as NSS does. */
export function octetsOf(node: Asn1): Buffer {
  return Array.isArray(node.value) ? Buffer.concat(node.value.map(octetsOf)) : Buffer.from(node.value, 'binary');
}

export function oidOf(node: Asn1 | undefined): string | undefined {
  return node?.type === forge.asn1.Type.OID && typeof node.value === 'string'
    ? forge.asn1.derToOid(node.value)
    : undefined;
}
