// RFC 4851 section 5, and RFC 5422 section 3.3.
import { hmacSha1, type Negotiated, sameBytes, tlsPrf } from '#openssl';
import { EMPTY } from '../../packet.ts';
import { CRYPTO_BINDING_TLV, encodeTlv } from '../../tlv.ts';

export const FAST_VERSION = 1;
export const NONCE_BYTES = 32;
const SHA1_BYTES = 20;
const AES_BLOCK_BYTES = 16;
const SEED_BYTES = 40;
const CHALLENGE_BYTES = 16;
const INNER_KEY_BYTES = 32;
const BINDING_VERSION = 1;
const NONCE_AT = 8;
const MAC_AT = NONCE_AT + NONCE_BYTES;
const KEY_EXPANSION = Buffer.from('key expansion');
const SUBTYPES = { request: 0, response: 1 } as const;

/** Section 5.5. */
export function tPrf(key: Buffer, label: string, seed: Buffer, length: number): Buffer {
  const fixed = Buffer.concat([Buffer.from(`${label}\0`), seed, Buffer.of(length >> 8, length & 0xff)]);
  const blocks: Buffer[] = [];
  while (blocks.length * SHA1_BYTES < length) {
    blocks.push(hmacSha1(key, blocks.at(-1) ?? EMPTY, fixed, Buffer.of(blocks.length + 1)));
  }
  return Buffer.concat(blocks, length);
}

export interface TunnelKeys {
  readonly sessionKeySeed: Buffer;
  /** For MSCHAPv2 in an anonymous tunnel. */
  readonly challenges: { readonly server: Buffer; readonly peer: Buffer };
}

/** The IVs count under TLS 1.1 and 1.2 too, where RFC 5422 leaves them out: deployed clients count them. */
function recordKeyBytes(cipher: string): number {
  const bits = /AES(128|256)-SHA$/.exec(cipher)?.[1];
  if (!bits) {
    throw new Error(`EAP-FAST has no key layout for ${cipher}`);
  }
  return 2 * (SHA1_BYTES + Number(bits) / 8 + AES_BLOCK_BYTES);
}

/** What follows the record keys in TLS's key block. */
export function tunnelKeys(
  masterSecret: Buffer,
  { version, randoms, cipher }: Negotiated,
  skip = recordKeyBytes(cipher),
): TunnelKeys {
  const seed = Buffer.concat([KEY_EXPANSION, randoms.subarray(32), randoms.subarray(0, 32)]);
  const extra = tlsPrf(version, masterSecret, seed, skip + SEED_BYTES + 2 * CHALLENGE_BYTES).subarray(skip);
  return {
    sessionKeySeed: extra.subarray(0, SEED_BYTES),
    challenges: { server: extra.subarray(SEED_BYTES, -CHALLENGE_BYTES), peer: extra.subarray(-CHALLENGE_BYTES) },
  };
}

/** Section 5.4. `compoundKey` is the session key seed itself if no inner method ran. */
export function fastMsk(compoundKey: Buffer): Buffer {
  return tPrf(compoundKey, 'Session Key Generating Function', EMPTY, 64);
}

/** Sections 4.2.8, 5.2 and 5.3: proof that the tunnel and the inner method had the same two ends. */
export class FastBinding {
  readonly compoundKey: Buffer;
  readonly #macKey: Buffer;

  constructor(sessionKeySeed: Buffer, innerMethod: string | undefined, innerMsk: Buffer = EMPTY) {
    // RFC 5422 section 3.2.3 puts MSCHAPv2's two keys in the other order than its MSK has them.
    const parts = innerMethod === 'eapMschapv2' ? [innerMsk.subarray(16), innerMsk.subarray(0, 16)] : [innerMsk];
    const innerKey = Buffer.concat(parts, INNER_KEY_BYTES);
    const keys = tPrf(sessionKeySeed, 'Inner Methods Compound Keys', innerKey, SEED_BYTES + SHA1_BYTES);
    this.compoundKey = keys.subarray(0, SEED_BYTES);
    this.#macKey = keys.subarray(SEED_BYTES);
  }

  /** The nonce's last bit is set to say which of the two this is. */
  tlv(subtype: keyof typeof SUBTYPES, nonce: Buffer): Buffer {
    const head = Buffer.of(0, BINDING_VERSION, FAST_VERSION, SUBTYPES[subtype]);
    const tlv = encodeTlv(CRYPTO_BINDING_TLV, true, Buffer.concat([head, nonce], MAC_AT - 4 + SHA1_BYTES));
    tlv[MAC_AT - 1] = (tlv.readUInt8(MAC_AT - 1) & 0xfe) | SUBTYPES[subtype];
    tlv.set(hmacSha1(this.#macKey, tlv), MAC_AT);
    return tlv;
  }

  /** Every field is fixed by the nonce, so one comparison checks the versions, the subtype and the MAC. */
  verifies(tlv: Buffer, subtype: keyof typeof SUBTYPES, nonce: Buffer): boolean {
    return sameBytes(tlv, this.tlv(subtype, nonce));
  }
}
