// Judges a stream by what JetStream says of it.
import type { PeerInfo, StreamInfo } from '@nats-io/jetstream';
import { millis } from '@nats-io/transport-node';
import type { StreamHealth } from '#monitoring';
import type { StreamPurpose } from './stream-info.ts';

/** The same threshold as in the alert EapwardenStreamFull. */
const NEARLY_FULL = 0.9;
/** A replica answers its leader every second. */
const MAX_SILENCE_MS = 4000;
const MAX_LAG = 1000;

const WHEN_FULL: Record<StreamPurpose, string> = {
  records: 'accounting is not acknowledged',
  revisions: 'changes are refused',
  events: 'the oldest logins are lost from the history',
  lease: 'no primary can be active',
};

export interface StreamContext {
  readonly purpose: StreamPurpose;
  readonly wantedReplicas: number;
  /** Why the last attempt to add replicas failed. */
  readonly whyNotRaised: string | undefined;
  /** Whether no message has arrived since the last look. A replica of a busy stream is always a little behind. */
  readonly idle: boolean;
}

function replicaProblem({ name, offline, active, current, lag = 0 }: PeerInfo, idle: boolean): string[] {
  if (offline || millis(active) > MAX_SILENCE_MS || (active === 0 && !current)) {
    return [`the replica on ${name} is offline`];
  }
  return !current && (idle || lag > MAX_LAG) ? [`the replica on ${name} is behind`] : [];
}

function shortfall(count: number, { wantedReplicas, whyNotRaised }: StreamContext): string[] {
  const cause = whyNotRaised ? ` (${whyNotRaised})` : '';
  return count < wantedReplicas
    ? [`only ${count} of ${wantedReplicas} replicas, so losing one NATS server can stop changes or accounting${cause}`]
    : [];
}

export function unusableStream(name: string, problem: string): StreamHealth {
  return { name, state: undefined, problems: [problem] };
}

export function streamHealth({ config, state, cluster }: StreamInfo, context: StreamContext): StreamHealth {
  if (cluster?.name && !cluster.leader) {
    return unusableStream(config.name, 'no leader, because too few NATS servers are running');
  }
  // The peers are counted, because a lone server of NATS 2.9 accepts any number in the configuration.
  const followers = cluster?.replicas ?? [];
  const wantedReplicas = Math.max(context.wantedReplicas, cluster?.name ? config.num_replicas : 1);
  const lagging = followers.flatMap((follower) => replicaProblem(follower, context.idle));
  const fill = Math.max(0, state.bytes / config.max_bytes || 0, state.messages / config.max_msgs || 0);
  const full = `full or nearly so, and then ${WHEN_FULL[context.purpose]}; raise its limit with "nats stream edit"`;
  return {
    name: config.name,
    state: { replicas: 1 + followers.length - lagging.length, wantedReplicas, fill },
    problems: [
      ...(fill >= NEARLY_FULL ? [full] : []),
      ...shortfall(1 + followers.length, { ...context, wantedReplicas }),
      ...lagging,
    ],
  };
}
