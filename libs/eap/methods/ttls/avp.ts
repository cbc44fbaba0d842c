// RFC 5281 section 10.
import { Reader, violation } from '../../reader.ts';

const VENDOR_FLAG = 0x80;
const MANDATORY_FLAG = 0x40;
const MICROSOFT = 311;

const AVPS = {
  userName: { vendor: 0, code: 1 },
  userPassword: { vendor: 0, code: 2 },
  chapPassword: { vendor: 0, code: 3 },
  chapChallenge: { vendor: 0, code: 60 },
  eapMessage: { vendor: 0, code: 79 },
  msChapResponse: { vendor: MICROSOFT, code: 1 },
  msChapChallenge: { vendor: MICROSOFT, code: 11 },
  msChap2Response: { vendor: MICROSOFT, code: 25 },
  msChap2Success: { vendor: MICROSOFT, code: 26 },
} as const;

export type AvpName = keyof typeof AVPS;
export type Avps = Partial<Record<AvpName, Buffer>>;

const AVP_NAMES = Object.keys(AVPS) as AvpName[];

/** Always marked mandatory. Section 11.4 asks for a setting that clears the mark, and there is none. */
export function encodeAvp(name: AvpName, value: Buffer): Buffer {
  const { vendor, code } = AVPS[name];
  const headerLength = vendor ? 12 : 8;
  const length = headerLength + value.length;
  const bytes = Buffer.alloc(length + (-length & 3));
  bytes.writeUInt32BE(code, 0);
  bytes[4] = vendor ? VENDOR_FLAG | MANDATORY_FLAG : MANDATORY_FLAG;
  bytes.writeUIntBE(length, 5, 3);
  if (vendor) {
    bytes.writeUInt32BE(vendor, 8);
  }
  bytes.set(value, headerLength);
  return bytes;
}

export function decodeAvps(bytes: Buffer): Avps {
  const reader = new Reader(bytes, 'an EAP-TTLS attribute');
  const avps: Avps = {};
  const eapParts: Buffer[] = [];
  while (reader.remaining > 0) {
    const code = reader.integer(4);
    const flags = reader.integer(1);
    const length = reader.integer(3);
    const vendor = flags & VENDOR_FLAG ? reader.integer(4) : 0;
    const value = reader.bytes(length - (flags & VENDOR_FLAG ? 12 : 8));
    reader.bytes(Math.min(-length & 3, reader.remaining));

    const name = AVP_NAMES.find((known) => AVPS[known].code === code && AVPS[known].vendor === vendor);
    if (name === 'eapMessage') {
      eapParts.push(value);
    } else if (name && avps[name]) {
      throw violation(`the EAP-TTLS attribute ${name} comes twice`);
    } else if (name) {
      avps[name] = value;
    } else if (flags & MANDATORY_FLAG) {
      throw violation(`the mandatory EAP-TTLS attribute ${code} of vendor ${vendor} is unknown`);
    }
  }
  return eapParts.length > 0 ? { ...avps, eapMessage: Buffer.concat(eapParts) } : avps;
}
