import forge from 'node-forge';
import { type Asn1, childrenOf, decodeAsn1, descend, encodeAsn1, oidOf } from './asn1.ts';
import type { Contents } from './contents.ts';
import { certificateFromDer } from './pem.ts';
import { openPkcs12 } from './pkcs12.ts';
import { PkiError } from './pki-error.ts';
import { openKey } from './private-key.ts';

const { Class, Type } = forge.asn1;
const SIGNED_DATA = '1.2.840.113549.1.7.2';

function isTagged(node: Asn1 | undefined, tag: number): boolean {
  return node?.tagClass === Class.CONTEXT_SPECIFIC && node.type === tag;
}

/** RFC 2315 section 9.1. */
function openPkcs7(contentInfo: Asn1): Partial<Contents> {
  const fields = childrenOf(descend(contentInfo, 1, 0));
  const certificates = childrenOf(fields.find((field) => isTagged(field, 0)));
  return {
    certificates: certificates.map((certificate) => certificateFromDer(encodeAsn1(certificate))),
    isBundle: certificates.length > 0,
    others: [
      childrenOf(fields.find((field) => isTagged(field, 1))).length > 0
        ? 'a revocation list (CRL)'
        : 'an empty PKCS#7 bundle',
    ],
  };
}

function describeSigned(signed: Asn1): string {
  const fields = childrenOf(signed);
  if (fields.some((field) => field.type === Type.UTCTIME || field.type === Type.GENERALIZEDTIME)) {
    return 'a revocation list (CRL)';
  }
  if (fields.length > 4) {
    throw new PkiError('DAMAGED', 'is damaged: a certificate in it cannot be decoded');
  }
  return 'a certificate request';
}

/** Tells binary formats apart by the types of their first two fields. */
export function openContainer(der: Buffer, password: string | undefined): Partial<Contents> {
  const root = decodeAsn1(der);
  const [first, second, third] = childrenOf(root);
  const key = (label: string): Partial<Contents> => ({ keys: [() => openKey({ label, headers: [], der }, password)] });
  if (oidOf(first) === SIGNED_DATA) {
    return openPkcs7(root);
  }
  if (first?.type === Type.INTEGER && second?.type === Type.SEQUENCE) {
    return third?.type === Type.OCTETSTRING ? key('PRIVATE KEY') : openPkcs12(root, password);
  }
  if (first?.type === Type.INTEGER && third) {
    return key(second?.type === Type.INTEGER ? 'RSA PRIVATE KEY' : 'EC PRIVATE KEY');
  }
  if (first?.type === Type.SEQUENCE && second?.type === Type.OCTETSTRING) {
    return key('ENCRYPTED PRIVATE KEY');
  }
  if (first?.type === Type.SEQUENCE && second?.type === Type.BITSTRING) {
    return { others: ['a public key'] };
  }
  return first && third?.type === Type.BITSTRING ? { others: [describeSigned(first)] } : {};
}
