import { type CrlSettings, isHttpUrl } from '#config';
import { distributionPoints } from '#openssl';
import type { Issuer } from './issuer.ts';

/** The addresses as configured, or else the first usable distribution point of each of the CA's own certificates. */
export function crlUrls({ url }: Pick<CrlSettings, 'url'>, certificates: readonly Issuer[]): string[] {
  const urls = url ?? certificates.flatMap(({ der }) => distributionPoints(der).find(isHttpUrl) ?? []);
  return [...new Set([urls].flat())];
}
