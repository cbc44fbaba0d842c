import { X509Certificate } from 'node:crypto';
import { PkiError } from './pki-error.ts';

export interface PemBlock {
  readonly label: string;
  /** RFC 1421 headers, which an encrypted PKCS#1 key carries. */
  readonly headers: readonly string[];
  readonly der: Buffer;
}

const BOUNDARY = /-----(BEGIN|END) ([A-Z0-9 #.]{1,60})-----/g;
const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;

export function fromBase64(text: string): Buffer | undefined {
  const digits = text.replace(/\s/g, '');
  return BASE64.test(digits) ? Buffer.from(digits, 'base64') : undefined;
}

/** Lax parsing as in RFC 7468 section 3: text around the blocks, and white space inside them, is ignored. */
export function pemBlocks(text: string): PemBlock[] {
  const boundaries = [...text.matchAll(BOUNDARY)];
  const blocks: PemBlock[] = [];
  while (boundaries.length > 0) {
    const [begin, end] = boundaries.splice(0, 2);
    const label = begin?.[2] ?? '';
    if (begin?.[1] !== 'BEGIN' || end?.[1] !== 'END' || end[2] !== label) {
      throw new PkiError('DAMAGED', `is cut short: its ${label} lacks a BEGIN or an END line`);
    }
    const lines = text.slice(begin.index + begin[0].length, end.index).split('\n');
    const der = fromBase64(lines.filter((line) => !line.includes(':')).join(''));
    if (!der) {
      throw new PkiError('DAMAGED', `is damaged: its ${label} is not valid base64`);
    }
    blocks.push({ label, der, headers: lines.filter((line) => line.includes(':')).map((line) => line.trim()) });
  }
  return blocks;
}

export function formatPem({ label, headers, der }: PemBlock): string {
  const lines = der.toString('base64').match(/.{1,64}/g) ?? [];
  const head = headers.length > 0 ? [...headers, ''] : [];
  return [`-----BEGIN ${label}-----`, ...head, ...lines, `-----END ${label}-----`, ''].join('\n');
}

export function isCertificateBlock({ label }: PemBlock): boolean {
  return /^(X509 |X\.509 |TRUSTED )?CERTIFICATE$/.test(label);
}

export function certificateFromDer(der: Buffer): X509Certificate {
  try {
    // Node searches its input for PEM before it tries DER, and a certificate can carry such text inside it.
    const certificate = new X509Certificate(formatPem({ label: 'CERTIFICATE', headers: [], der }));
    // OpenSSL decodes the key only on first use.
    void certificate.publicKey;
    return certificate;
  } catch {
    throw new PkiError('DAMAGED', 'is damaged: a certificate in it cannot be decoded');
  }
}

/** The certificates of a resolved resource, in their order. Throws a PkiError if there is none. */
export function parseCertificates(pem: string): X509Certificate[] {
  const blocks = pemBlocks(pem).filter(isCertificateBlock);
  if (blocks.length === 0) {
    throw new PkiError('WRONG_KIND', 'holds no PEM certificate');
  }
  return blocks.map((block) => certificateFromDer(block.der));
}

export function certificatesToPem(certificates: readonly X509Certificate[]): string {
  return certificates.map((certificate) => certificate.toString()).join('');
}
