import { isIP, type Socket } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import type { ServerList } from './server-list.ts';

/** Node calls the check as a method of the options of `tls.connect`. */
type IdentityCheck = (
  this: { servername?: string; socket?: Socket } | undefined,
  host: string,
  certificate: PeerCertificate,
) => Error | undefined;

/**
 * The NATS client gives Node no host for a server that it reaches by IP address, so Node would expect "localhost".
 * A listed address must be in the certificate. A discovered server may have a listed name instead, because NATS
 * advertises addresses, and a cluster usually shares one certificate.
 */
export function serverIdentityCheck({ servers }: ServerList): IdentityCheck {
  const hosts = servers.map((server) => URL.parse(`http://${server}`)?.hostname.replace(/^\[|\]$/g, '') ?? server);
  const names = hosts.filter((host) => !isIP(host));
  return function (host, certificate) {
    if (this?.servername) {
      return checkServerIdentity(host, certificate);
    }
    const address = this?.socket?.remoteAddress;
    if (address === undefined) {
      return new Error("the NATS server's address is unknown, so its certificate cannot be checked");
    }
    const hasListedName = !hosts.includes(address) && names.some((name) => !checkServerIdentity(name, certificate));
    return hasListedName ? undefined : checkServerIdentity(address, certificate);
  };
}
