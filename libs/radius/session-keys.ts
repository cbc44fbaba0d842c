import { hideSalted, revealSalted } from './hiding.ts';
import { CiscoType, MicrosoftType, Vendor } from './numbers.ts';
import type { Attribute, Packet } from './packet.ts';
import { vendorAttribute, vendorValues } from './vendor-specific.ts';

const LEAP_KEY_PREFIX = Buffer.from('leap:session-key=');

/** Receive and send are as the network device sees them. */
export interface MppeKeys {
  readonly receiveKey: Buffer;
  readonly sendKey: Buffer;
}

/** RFC 2548 §2.4.2 and §2.4.3. */
export function mppeKeyAttributes(receiveKey: Buffer, sendKey: Buffer, request: Packet, secret: Buffer): Attribute[] {
  return [
    vendorAttribute(Vendor.microsoft, MicrosoftType.mppeRecvKey, hideSalted(receiveKey, request.authenticator, secret)),
    vendorAttribute(Vendor.microsoft, MicrosoftType.mppeSendKey, hideSalted(sendKey, request.authenticator, secret)),
  ];
}

export function revealMppeKeys(reply: Packet, request: Packet, secret: Buffer): MppeKeys | undefined {
  const [receiveKey, sendKey] = [MicrosoftType.mppeRecvKey, MicrosoftType.mppeSendKey].map((type) => {
    const [hidden] = vendorValues(reply, Vendor.microsoft, type);
    return hidden && revealSalted(hidden, request.authenticator, secret);
  });
  return receiveKey && sendKey && { receiveKey, sendKey };
}

/** Put it before any other Cisco-AVPair: hostap reads only the first. */
export function leapSessionKeyAttribute(key: Buffer, request: Packet, secret: Buffer): Attribute {
  const pair = Buffer.concat([LEAP_KEY_PREFIX, hideSalted(key, request.authenticator, secret)]);
  return vendorAttribute(Vendor.cisco, CiscoType.avPair, pair);
}

export function isLeapSessionKey(pair: Buffer): boolean {
  return pair.subarray(0, LEAP_KEY_PREFIX.length).equals(LEAP_KEY_PREFIX);
}

export function revealLeapSessionKey(reply: Packet, request: Packet, secret: Buffer): Buffer | undefined {
  const pair = vendorValues(reply, Vendor.cisco, CiscoType.avPair).find(isLeapSessionKey);
  return pair && revealSalted(pair.subarray(LEAP_KEY_PREFIX.length), request.authenticator, secret);
}
