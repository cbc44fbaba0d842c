import type { ClusterVitals } from '#monitoring';
import type { Peers } from './peers.ts';

/** Long enough for a node to start, or to connect again. */
const CLOSED_TICKS = 100;

/** The peers that have not ended, by the way that a packet would take to each. */
export function countPaths(peers: Peers): ClusterVitals['peerPaths'] {
  const counts = { direct: 0, nats: 0, none: 0 };
  for (const { path } of peers.all.filter(({ hasEnded }) => !hasEnded)) {
    counts[path ?? 'none']++;
  }
  return counts;
}

/** A peer that has a peer port but is reached only by NATS will be lost with NATS. */
export function closedPathProblem(peers: Peers): string | undefined {
  const closed = peers.live.filter(({ address, unconnectedTicks }) => address && unconnectedTicks > CLOSED_TICKS);
  const [first] = closed;
  const more = closed.length > 1 ? ` and ${closed.length - 1} more` : '';
  return (
    first &&
    `only NATS reaches "${first.heartbeat.node}"${more}: ${first.address} fails with "${first.dialFailure ?? 'another node answers'}"`
  );
}
