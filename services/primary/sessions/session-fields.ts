// What a search looks at.
import type { Session } from './session.ts';
import { earlierAddressesOf, presentAddressesOf } from './session-addresses.ts';

export type Field = (session: Session) => string | readonly string[] | undefined;

export function shownSessionId({ acctSessionId }: Session): string {
  return /^[ -~]*$/.test(acctSessionId) ? acctSessionId : `0x${Buffer.from(acctSessionId, 'latin1').toString('hex')}`;
}

/** The device knows best, but most devices do not say. */
export function vlanOf({ place, login }: Session): string | undefined {
  return place.vlan ?? login?.vlan;
}

export const FIELDS = {
  identity: [({ login }) => login?.identity, ({ place }) => place.userName],
  station: [({ place }) => place.station],
  device: [
    ({ device }) => device,
    ({ place }) => place.sender,
    ({ place }) => place.nasAddress,
    ({ place }) => place.nasIdentifier,
  ],
  address: [presentAddressesOf],
  earlierAddress: [earlierAddressesOf],
  ssid: [({ place }) => place.ssid],
  vlan: [vlanOf],
  port: [({ place }) => place.port],
  session: [({ id }) => id, shownSessionId],
} as const satisfies Record<string, readonly Field[]>;
