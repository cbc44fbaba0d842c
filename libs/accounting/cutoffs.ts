// A cutoff voids whatever a user or a station could resume from before it. It travels in a revision, so it
// holds on every node, whatever the state of the session cache.
import { createHash } from 'node:crypto';
import { type Configuration, resourceKey } from '#config';
import { fitIdentity } from './class-value.ts';

/** The cutoff that stands in for the old ones that were folded away. */
export const EVERYONE = 'everyone';

/** A name counts without its domain and realm: to void too much costs only a full handshake. */
export function cutoffName(kind: 'identity' | 'station', text: string): string {
  const bare = fitIdentity(text).replace(/^[^\\]*\\|@[^@]*$/g, '');
  return `${kind} ${createHash('sha256').update(resourceKey('users', bare)).digest('hex').slice(0, 32)}`;
}

export function wasCutOff(
  configuration: Configuration,
  identity: string,
  station: string | undefined,
  provedAt: number,
): boolean {
  const names = [EVERYONE, cutoffName('identity', identity), ...(station ? [cutoffName('station', station)] : [])];
  return names.some((name) => provedAt <= (configuration.get('resumptionCutoffs', name)?.at ?? -1));
}
