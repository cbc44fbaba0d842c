import { isIP } from 'node:net';

const WITH_PORT = /^(?:\[([\da-f:.]+)\](?::\d+)?|([\da-f:.]+)(?:\[\d+\]|[=#]\d+)|([\d.]+):\d+)$/i;

/** The IP address that a VPN gives as the station, often with a port. */
export function ipAddressIn(station: string): string | undefined {
  if (station[2] === '-') {
    // A MAC address, as nearly every station is.
    return undefined;
  }
  const address = WITH_PORT.exec(station)?.slice(1).find(Boolean) ?? station;
  return isIP(address) ? address : undefined;
}
