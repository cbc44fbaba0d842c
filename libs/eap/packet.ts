// RFC 3748 section 4.
export const EapCode = { request: 1, response: 2, success: 3, failure: 4 } as const;

export const EapType = {
  identity: 1,
  notification: 2,
  nak: 3,
  md5: 4,
  gtc: 6,
  tls: 13,
  leap: 17,
  ttls: 21,
  peap: 25,
  mschapv2: 26,
  extensions: 33,
  fast: 43,
  expanded: 254,
} as const;

const TYPE_NAMES: Readonly<Record<number, string>> = {
  1: 'Identity',
  3: 'Nak',
  4: 'EAP-MD5',
  5: 'EAP-OTP',
  6: 'EAP-GTC',
  13: 'EAP-TLS',
  17: 'LEAP',
  18: 'EAP-SIM',
  21: 'EAP-TTLS',
  23: 'EAP-AKA',
  25: 'PEAP',
  26: 'EAP-MSCHAPv2',
  43: 'EAP-FAST',
  50: "EAP-AKA'",
  52: 'EAP-pwd',
  55: 'TEAP',
  254: "a vendor's own method",
};

export function eapTypeName(type: number): string {
  return TYPE_NAMES[type] ?? `type ${type}`;
}

/** Code, identifier, length and type. */
export const EAP_HEADER_BYTES = 5;
const VERDICT_BYTES = 4;

export const EMPTY: Buffer = Buffer.alloc(0);

export interface EapPacket {
  readonly code: number;
  readonly identifier: number;
  /** 0 in a Success or a Failure, which carry no type and no data. */
  readonly type: number;
  readonly data: Buffer;
}

function isVerdict(code: number): boolean {
  return code === EapCode.success || code === EapCode.failure;
}

export function verdict(code: typeof EapCode.success | typeof EapCode.failure, identifier: number): EapPacket {
  return { code, identifier, type: 0, data: EMPTY };
}

/** Undefined if malformed. Bytes beyond the stated length are padding. */
export function decodeEap(bytes: Buffer): EapPacket | undefined {
  if (bytes.length < VERDICT_BYTES) {
    return undefined;
  }
  const code = bytes.readUInt8(0);
  const identifier = bytes.readUInt8(1);
  const length = bytes.readUInt16BE(2);
  if (isVerdict(code)) {
    return length === VERDICT_BYTES ? { code, identifier, type: 0, data: EMPTY } : undefined;
  }
  if ((code !== EapCode.request && code !== EapCode.response) || length < EAP_HEADER_BYTES || length > bytes.length) {
    return undefined;
  }
  return { code, identifier, type: bytes.readUInt8(4), data: bytes.subarray(EAP_HEADER_BYTES, length) };
}

export function encodeEap({ code, identifier, type, data }: EapPacket): Buffer {
  const bytes = Buffer.allocUnsafe(isVerdict(code) ? VERDICT_BYTES : EAP_HEADER_BYTES + data.length);
  bytes[0] = code;
  bytes[1] = identifier;
  bytes.writeUInt16BE(bytes.length, 2);
  if (!isVerdict(code)) {
    bytes[4] = type;
    bytes.set(data, EAP_HEADER_BYTES);
  }
  return bytes;
}
