// A node's health in its cluster, for status, metrics and the node list.
import type { SessionCache } from '#cache';
import type { ClusterVitals } from '#monitoring';
import type { NatsLink } from '#nats';
import type { ClusterRouter } from './cluster-router.ts';
import type { Isolation } from './isolation.ts';
import type { LoginOutbox } from './login-outbox.ts';
import type { Peers } from './peers.ts';
import type { RevisionSource } from './revisions/revision-source.ts';
import type { Staleness } from './staleness.ts';

/** Long enough for a node to start, or to connect again. */
const CLOSED_TICKS = 100;

export interface VitalParts {
  readonly link: NatsLink;
  readonly redis: SessionCache | undefined;
  readonly source: RevisionSource;
  readonly peers: Peers;
  readonly hasPeerPort: boolean;
  readonly staleness: Staleness;
  readonly router: ClusterRouter;
  readonly outbox: LoginOutbox;
  /** Undefined on a node that does not answer RADIUS, and so needs no peer. */
  readonly isolation: Isolation | undefined;
}

/** The peers that have not ended, by the way that a packet would take to each. */
function countPaths(peers: Peers): ClusterVitals['peerPaths'] {
  const counts = { direct: 0, nats: 0, none: 0 };
  for (const { path } of peers.all.filter(({ hasEnded }) => !hasEnded)) {
    counts[path ?? 'none']++;
  }
  return counts;
}

/** A peer that has a peer port but is reached only by NATS will be lost with NATS. */
function closedPathProblem(peers: Peers): string | undefined {
  const closed = peers.live.filter(({ address, unconnectedTicks }) => address && unconnectedTicks > CLOSED_TICKS);
  const [first] = closed;
  const more = closed.length > 1 ? ` and ${closed.length - 1} more` : '';
  return (
    first &&
    `only NATS reaches "${first.heartbeat.node}"${more}: ${first.address} fails with "${first.dialFailure ?? 'another node answers'}"`
  );
}

export function clusterVitals(parts: VitalParts): ClusterVitals {
  const { link, redis, source, peers, hasPeerPort, staleness, router, outbox, isolation } = parts;
  return {
    natsProblem: link.problem,
    usesRedis: redis !== undefined,
    redisProblem: redis?.problem,
    // While NATS is down, that alone is the cause.
    revisionProblem: link.problem === undefined ? source.problem : undefined,
    cutOffProblem: isolation?.problem,
    peerPortProblem: hasPeerPort ? closedPathProblem(peers) : undefined,
    // The monotonic clock starts with the process.
    stalenessMs: staleness.ms ?? performance.now(),
    peers: peers.live.length,
    peerPaths: countPaths(peers),
    forwarded: router.counts,
    loginsDropped: outbox.dropped,
  };
}

/** The one that `nodes list` shows. */
export function worstProblem({
  cutOffProblem,
  natsProblem,
  revisionProblem,
  redisProblem,
}: ClusterVitals): string | undefined {
  return (
    cutOffProblem ??
    (natsProblem && `NATS: ${natsProblem}`) ??
    revisionProblem ??
    (redisProblem && `Redis: ${redisProblem}`)
  );
}
