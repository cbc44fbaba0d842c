import { resourceKey } from '#config';
import type { Evidence } from '#identity';

export const PAC_KEY_BYTES = 32;

/** RFC 5422 section 4.2.6. It has no number for an SGA PAC, which a client stores and presents as a tunnel PAC. */
export const WIRE_TYPES = { tunnel: 1, machine: 2, authorization: 3, sga: 1 } as const;

export type PacType = keyof typeof WIRE_TYPES;

/** A PAC as its client holds it. */
export interface Pac {
  readonly wireType: number;
  /** Empty in an authorization PAC. */
  readonly key: Buffer;
  readonly opaque: Buffer;
  readonly authorityId: Buffer;
  readonly authorityName: string;
  readonly identity: string;
  /** A PAC file does not say. */
  readonly expiresAt?: number | undefined;
}

export interface Holder {
  /** The I-ID: the name as the client or the administrator gave it. */
  readonly identity: string;
  /** Known if a login earned the PAC. */
  readonly account?: { readonly name: string; readonly store?: string | undefined } | undefined;
}

/** The login that an authorization PAC stands for. */
export interface Authorization {
  readonly accessService: string;
  readonly innerMethod: string;
  readonly evidence: Evidence;
}

/** What a PAC-Opaque holds. */
export interface PacContents extends Holder {
  readonly type: PacType;
  readonly key: Buffer;
  readonly issuedAt: number;
  readonly expiresAt: number;
  /** The latest revocation that the issuer knew of. Comparing serials needs no agreement between clocks. */
  readonly revocationSerial: number;
  readonly authorization?: Authorization | undefined;
}

/** Without `DOMAIN\` and `@realm`, so that a revocation reaches every spelling of a name. */
export function revocationName(identity: string): string {
  const user = identity.replace(/^[^\\]*\\/, '').replace(/@[^@]*$/, '');
  return resourceKey('users', user.trim() || identity);
}
