// RFC 4851 section 4.2, and the PAC TLV of RFC 5422 section 4.2.
import { type Pac, WIRE_TYPES } from '#pac';
import { EMPTY } from '../../packet.ts';
import { Reader, violation } from '../../reader.ts';
import { CRYPTO_BINDING_TLV, decodeTlvs, encodeTlv, onlyTlv, RESULT_TLV, type Tlv } from '../../tlv.ts';

export const FastTlv = {
  result: RESULT_TLV,
  nak: 4,
  error: 5,
  eapPayload: 9,
  intermediateResult: 10,
  pac: 11,
  cryptoBinding: CRYPTO_BINDING_TLV,
  requestAction: 19,
} as const;

const PacAttribute = {
  key: 1,
  opaque: 2,
  lifetime: 3,
  authorityId: 4,
  identity: 5,
  authorityName: 7,
  acknowledgement: 8,
  info: 9,
  type: 10,
} as const;

export type PacAttributes = Partial<Record<keyof typeof PacAttribute, Buffer>>;

export function bigEndian(value: number, size: 2 | 4): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  bytes.writeUIntBE(value, 0, size);
  return bytes;
}

export function encodeAttributes(attributes: PacAttributes): Buffer {
  const present = Object.entries(attributes).filter(([, value]) => value.length > 0);
  return Buffer.concat(
    present.map(([name, value]) => encodeTlv(PacAttribute[name as keyof PacAttributes], false, value)),
  );
}

export function decodeAttributes(bytes: Buffer): PacAttributes {
  const tlvs = decodeTlvs(bytes);
  const found = Object.entries(PacAttribute).map(([name, type]) => [name, onlyTlv(tlvs, type)?.value]);
  return Object.fromEntries(found.filter(([, value]) => value));
}

export function pacTlv(attributes: PacAttributes): Buffer {
  return encodeTlv(FastTlv.pac, true, encodeAttributes(attributes));
}

export function pacTlvsIn(tlvs: readonly Tlv[]): PacAttributes[] {
  return tlvs.filter(({ type }) => type === FastTlv.pac).map(({ value }) => decodeAttributes(value));
}

export function numberIn(attribute: Buffer, size: 2 | 4): number {
  return new Reader(attribute, 'a PAC attribute').integer(size);
}

export function encodePac(pac: Pac): Buffer {
  const info = encodeAttributes({
    lifetime: pac.expiresAt ? bigEndian(pac.expiresAt / 1000, 4) : EMPTY,
    authorityId: pac.authorityId,
    identity: Buffer.from(pac.identity),
    authorityName: Buffer.from(pac.authorityName),
    type: bigEndian(pac.wireType, 2),
  });
  return pacTlv({ key: pac.key, opaque: pac.opaque, info });
}

export function decodePac({ key = EMPTY, opaque, info = EMPTY }: PacAttributes): Pac {
  const { lifetime, authorityId, identity, authorityName, type } = decodeAttributes(info);
  if (!opaque || !authorityId) {
    throw violation('a PAC has no PAC-Opaque or no Authority ID');
  }
  return {
    wireType: type ? numberIn(type, 2) : WIRE_TYPES.tunnel,
    key,
    opaque,
    authorityId,
    authorityName: authorityName?.toString() ?? '',
    identity: identity?.toString() ?? '',
    expiresAt: lifetime && numberIn(lifetime, 4) * 1000,
  };
}

/** Clients put the whole PAC-Opaque attribute in the SessionTicket extension, or else only its value. */
export function opaqueInTicket(ticket: Buffer): Buffer {
  const wrapped =
    ticket.length > 4 && ticket.readUInt16BE(0) === PacAttribute.opaque && ticket.readUInt16BE(2) === ticket.length - 4;
  return wrapped ? ticket.subarray(4) : ticket;
}
