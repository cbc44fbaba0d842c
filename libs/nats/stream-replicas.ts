// Only JetStream's answer to a request for replicas shows a cluster's size. The server's INFO does not: a leaf node
// names a cluster too, and `no_advertise` hides the peers.
import type { StreamInfo } from '@nats-io/jetstream';
import type { NatsLink } from './link.ts';
import { hasCode } from './stream-info.ts';
import { isLackOfRoom, withRoom } from './stream-size.ts';

const DEFAULT_REPLICAS = 3;
const NO_SUITABLE_PEERS = 10_005;
const NO_LIMITS_FOR_REPLICAS = 10_120;
export const NOT_A_CLUSTER = 10_074;
const ELECTION_POLL_MS = 100;
const ELECTION_POLLS = 100;

/** The servers that hold the stream, the leader first. */
function serversOf({ cluster }: StreamInfo): string[] {
  const names = [cluster?.leader, ...(cluster?.replicas ?? []).map(({ name }) => name)];
  return [...new Set(names.flatMap((name) => name || []))];
}

export function wantedReplicas(link: NatsLink, clustered: boolean): number {
  return link.settings.replicas ?? (clustered ? DEFAULT_REPLICAS : 1);
}

export function isTooManyReplicas(error: unknown): boolean {
  return hasCode(error, NOT_A_CLUSTER, NO_SUITABLE_PEERS, NO_LIMITS_FOR_REPLICAS) || isLackOfRoom(error);
}

/** Tries the count that the operator gave. Without one, it tries the default, and then fewer, down to `fewest`. */
export async function withReplicas<Result>(
  link: NatsLink,
  fewest: number,
  attempt: (replicas: number) => Promise<Result>,
): Promise<Result> {
  for (let replicas = wantedReplicas(link, true); ; replicas--) {
    try {
      return await attempt(replicas);
    } catch (error) {
      if (link.settings.replicas !== undefined || replicas <= fewest || !isTooManyReplicas(error)) {
        throw error;
      }
    }
  }
}

/** Resolves once the stream has a leader with these replicas, or after ten seconds with undefined. */
async function setReplicas(link: NatsLink, name: string, replicas: number): Promise<StreamInfo | undefined> {
  const { streams } = link.session.manager;
  await streams.update(name, { num_replicas: replicas });
  for (let polls = 0; polls < ELECTION_POLLS; polls++) {
    await link.pause(ELECTION_POLL_MS);
    const info = await link.session.manager.streams.info(name).catch(() => undefined);
    if (info?.cluster?.leader && serversOf(info).length === replicas) {
      return info;
    }
  }
  return undefined;
}

/**
 * A server of NATS 2.9 that once ran alone keeps its streams of that time, and takes one as the new replica of a stream
 * with the same name. Its old consumers then skip messages. Removing the replica erases them, so it is added twice.
 */
async function addReplicas(link: NatsLink, before: StreamInfo, replicas: number): Promise<void> {
  const { name, num_replicas: count } = before.config;
  const leader = (await setReplicas(link, name, replicas))?.cluster?.leader;
  // JetStream keeps the leader's copy, which must be one of the original ones.
  if (link.session.connection.info?.version.startsWith('2.9.') && leader && serversOf(before).includes(leader)) {
    await setReplicas(link, name, count);
    await setReplicas(link, name, replicas);
  }
}

/** Gives the stream, and with it its consumers, as many of the wanted replicas as JetStream can place. */
export async function raiseReplicas(link: NatsLink, info: StreamInfo): Promise<void> {
  const { name, num_replicas: count } = info.config;
  await withReplicas(link, count + 1, async (replicas) => {
    await withRoom(link, () => addReplicas(link, info, replicas));
    link.logger.info({ event: 'nats', outcome: 'replicas raised', detail: `${name} now has ${replicas} replicas` });
  });
}
