// What a Disconnect-Request or CoA-Request says, and where it may go (RFC 5176).
import { AccountingType } from '#accounting';
import { DEFAULT_COA, durationMs, type NetworkDevice } from '#config';
import type { DeviceTable } from '#policy';
import {
  type Attribute,
  AttributeType,
  CiscoType,
  Code,
  integerAttribute,
  parseIpAddress,
  textAttribute,
  Vendor,
  vendorAttribute,
} from '#radius';
import type { Session } from './session.ts';

const RADIUS_REQUEST = 1;

export type Action = 'disconnect' | 'reauthorize';

export interface CoaRequest {
  readonly address: string;
  readonly port: number;
  readonly secret: Buffer;
  readonly timeoutMs: number;
  readonly attempts: number;
  readonly code: number;
  readonly attributes: readonly Attribute[];
}

/** Section 3: all must match, so each is as the device itself reported it. Text that was not UTF-8 is left out. */
function identification({ acctSessionId, place }: Session): Attribute[] {
  const nasAddress = parseIpAddress(place.nasAddress ?? '');
  const nasType = nasAddress?.length === 4 ? AttributeType.nasIpAddress : AttributeType.nasIpv6Address;
  const texts = [
    [AttributeType.userName, place.userName],
    [AttributeType.callingStationId, place.callingStation],
    [AttributeType.nasIdentifier, place.nasIdentifier],
  ] as const;
  return [
    { type: AttributeType.acctSessionId, value: Buffer.from(acctSessionId, 'latin1') },
    ...texts.flatMap(([type, text]) => (text && !text.includes('\ufffd') ? textAttribute(type, text) : [])),
    ...(nasAddress ? [{ type: nasType, value: nasAddress }] : []),
  ];
}

/** With no vendor's help, a session that times out at once is reauthenticated (RFC 3580 section 3.17). */
function reauthentication(dialect: typeof DEFAULT_COA.dialect): Attribute[] {
  if (dialect === 'cisco') {
    return [vendorAttribute(Vendor.cisco, CiscoType.avPair, Buffer.from('subscriber:command=reauthenticate'))];
  }
  return [
    integerAttribute(AttributeType.sessionTimeout, 1),
    integerAttribute(AccountingType.terminationAction, RADIUS_REQUEST),
  ];
}

/** Gives the cause in words if nothing may be sent. */
export function coaRequest(
  action: Action,
  session: Session,
  device: NetworkDevice | undefined,
  devices: DeviceTable,
  now: number,
): CoaRequest | string {
  if (!device) {
    return `the network device "${session.device}" is no longer configured`;
  }
  const coa = device.coa ?? DEFAULT_COA;
  const secret = coa.secret ?? device.secret;
  if (secret === undefined) {
    return `"${device.name}" speaks only RadSec; give it a coa.address and a coa.secret`;
  }
  const claims: Record<string, string | undefined> = { sender: session.place.sender, nas: session.place.nasAddress };
  const isClaimed = Object.hasOwn(claims, coa.address);
  const address = isClaimed ? claims[coa.address] : coa.address;
  if (address === undefined) {
    return "the session's records name no NAS address; set coa.address to sender or to an address";
  }
  if (isClaimed && devices.find(address)?.name !== device.name) {
    return `${address} is not among the addresses of "${device.name}"; add it, or set coa.address`;
  }
  return {
    address,
    port: coa.port,
    secret: Buffer.from(secret),
    timeoutMs: durationMs(coa.timeout),
    attempts: coa.attempts,
    code: action === 'disconnect' ? Code.disconnectRequest : Code.coaRequest,
    attributes: [
      ...identification(session),
      integerAttribute(AttributeType.eventTimestamp, Math.floor(now / 1000)),
      ...(action === 'reauthorize' ? reauthentication(coa.dialect) : []),
    ],
  };
}
