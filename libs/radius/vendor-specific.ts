import { AttributeType } from './numbers.ts';
import { type Attribute, allValues, type Packet } from './packet.ts';

/** How a vendor lays out its own attributes inside Vendor-Specific. */
export interface VendorFormat {
  readonly typeBytes: number;
  /** 0 means that one attribute fills the whole value. */
  readonly lengthBytes: number;
  /** WiMAX puts a continuation byte after the length. */
  readonly continuation: boolean;
}

/** The layout that RFC 2865 §5.26 suggests. */
export const USUAL_FORMAT: VendorFormat = { typeBytes: 1, lengthBytes: 1, continuation: false };
export const VENDOR_ID_BYTES = 4;

export function vendorHeaderBytes(format: VendorFormat): number {
  return format.typeBytes + format.lengthBytes + Number(format.continuation);
}

export function vendorAttribute(vendor: number, type: number, inner: Buffer, format = USUAL_FORMAT): Attribute {
  const header = vendorHeaderBytes(format);
  const value = Buffer.allocUnsafe(VENDOR_ID_BYTES + header + inner.length).fill(0);
  value.writeUInt32BE(vendor);
  value.writeUIntBE(type, VENDOR_ID_BYTES, format.typeBytes);
  if (format.lengthBytes > 0) {
    value.writeUIntBE(header + inner.length, VENDOR_ID_BYTES + format.typeBytes, format.lengthBytes);
  }
  value.set(inner, VENDOR_ID_BYTES + header);
  return { type: AttributeType.vendorSpecific, value };
}

export function vendorOf(value: Buffer): number | undefined {
  return value.length > VENDOR_ID_BYTES ? value.readUInt32BE(0) : undefined;
}

/** The attributes inside one Vendor-Specific value, or undefined if it does not follow the format. */
export function unpackVendorValue(value: Buffer, format: VendorFormat): Attribute[] | undefined {
  const header = vendorHeaderBytes(format);
  const attributes: Attribute[] = [];
  for (let offset = VENDOR_ID_BYTES; offset < value.length; ) {
    const left = value.length - offset;
    if (left < header) {
      return undefined;
    }
    const length = format.lengthBytes > 0 ? value.readUIntBE(offset + format.typeBytes, format.lengthBytes) : left;
    if (length < header || length > left) {
      return undefined;
    }
    const type = value.readUIntBE(offset, format.typeBytes);
    attributes.push({ type, value: value.subarray(offset + header, offset + length) });
    offset += length;
  }
  return attributes;
}

export function vendorValues(packet: Packet, vendor: number, type: number, format = USUAL_FORMAT): Buffer[] {
  return allValues(packet, AttributeType.vendorSpecific)
    .filter((value) => vendorOf(value) === vendor)
    .flatMap((value) => unpackVendorValue(value, format) ?? [])
    .filter((attribute) => attribute.type === type)
    .map((attribute) => attribute.value);
}
