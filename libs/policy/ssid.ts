import { canonicalMac } from '#config';
import {
  AttributeType,
  CiscoType,
  hasAttribute,
  integerValue,
  NasPortType,
  type Packet,
  textValue,
  Vendor,
  vendorValues,
} from '#radius';

/** RFC 3580 §3.20, with the access point's address in any spelling. */
const AFTER_MAC = /^(?:[0-9a-f]{2}[-:.]?){5}[0-9a-f]{2}[:;](.+)$/is;
const AFTER_NAME = /^[^:]+:(.+)$/s;
const CISCO_PAIR = /^(?:cisco-wlan-)?ssid=(.+)$/s;
const ARUBA_ESSID_NAME = [14823, 5] as const;
const RUCKUS_SSID = [25053, 3] as const;

function fromVendors(packet: Packet): string | undefined {
  if (!hasAttribute(packet, AttributeType.vendorSpecific)) {
    return undefined;
  }
  const [named] = [...vendorValues(packet, ...ARUBA_ESSID_NAME), ...vendorValues(packet, ...RUCKUS_SSID)];
  const pairs = vendorValues(packet, Vendor.cisco, CiscoType.avPair);
  return named?.toString() ?? pairs.map((pair) => CISCO_PAIR.exec(pair.toString())?.[1]).find(Boolean);
}

export function ssidOf(packet: Packet): string | undefined {
  const called = textValue(packet, AttributeType.calledStationId) ?? '';
  const ssid = AFTER_MAC.exec(called)?.[1] ?? fromVendors(packet);
  if (ssid !== undefined || integerValue(packet, AttributeType.nasPortType) !== NasPortType.wireless) {
    return ssid;
  }
  // Controllers can be set to send the access point's name in place of its address.
  return canonicalMac(called) === undefined ? AFTER_NAME.exec(called)?.[1] : undefined;
}
