// Every metric. Their names and labels are a public contract.
import { type Counters, DURATION_BOUNDS_SECONDS, type MethodCounts } from './counters.ts';
import { exposition, type Metric, type Sample } from './exposition.ts';
import type { ClusterVitals, Vitals } from './vitals.ts';

export interface MetricsInput {
  readonly version: string;
  readonly role: string;
  readonly now: number;
  readonly counters: Counters;
  readonly vitals: Vitals;
  /** On a primary: the revision of each node that has reported recently. */
  readonly nodeRevisions: ReadonlyMap<string, number>;
}

function counter(name: string, help: string, samples: Sample[]): Metric {
  return { name, type: 'counter', help, samples };
}

function gauge(name: string, help: string, samples: Sample[]): Metric {
  return { name, type: 'gauge', help, samples };
}

function durationSamples(method: string, { durations, durationSeconds }: MethodCounts): Sample[] {
  let total = 0;
  const buckets = durations.map((count, index): Sample => {
    total += count;
    return [total, { method, le: String(DURATION_BOUNDS_SECONDS[index] ?? '+Inf') }, '_bucket'];
  });
  return [...buckets, [durationSeconds, { method }, '_sum'], [total, { method }, '_count']];
}

function trafficMetrics({ counters, vitals }: MetricsInput): Metric[] {
  const methods = [...counters.methods];
  const logins = methods.flatMap(([method, { outcomes }]) =>
    Object.entries(outcomes).flatMap(([outcome, reasons]) =>
      [...reasons].map(([reason, count]): Sample => [count, { method, outcome, reason: reason ?? '' }]),
    ),
  );
  const resumed = methods.flatMap(([method, counts]) =>
    [...counts.resumed].map(([kind, count]): Sample => [count, { method, kind }]),
  );
  return [
    counter('eapwarden_logins_total', 'Logins that have ended.', logins),
    counter('eapwarden_resumed_logins_total', 'Logins that resumed a session, a ticket or a PAC.', resumed),
    {
      name: 'eapwarden_login_duration_seconds',
      type: 'histogram',
      help: 'From first packet to verdict, with the time that the client took.',
      samples: methods.flatMap(([method, counts]) => durationSamples(method, counts)),
    },
    counter(
      'eapwarden_dropped_packets_total',
      'Packets that were discarded.',
      [...counters.drops].map(([reason, count]) => [count, { reason }]),
    ),
    gauge('eapwarden_open_conversations', 'Logins under way.', [[vitals.openLogins]]),
    gauge('eapwarden_open_conversations_limit', 'The most logins that may be under way.', [[vitals.maxOpenLogins]]),
  ];
}

function clusterMetrics({ vitals, nodeRevisions }: MetricsInput): Metric[] {
  const { cluster, revision } = vitals;
  const inCluster = (read: (cluster: ClusterVitals) => Sample[]): Sample[] => (cluster ? read(cluster) : []);
  return [
    gauge('eapwarden_revision', 'The revision that this node serves.', [[revision]]),
    gauge(
      'eapwarden_node_revision_lag',
      'On a primary: how many revisions each node is behind it.',
      [...nodeRevisions].map(([node, theirs]) => [Math.max(0, revision - theirs), { member: node }]),
    ),
    gauge(
      'eapwarden_nats_up',
      '1 while NATS answers.',
      inCluster(({ natsProblem }) => [[Number(!natsProblem)]]),
    ),
    gauge(
      'eapwarden_redis_up',
      '1 while Redis answers.',
      inCluster(({ usesRedis, redisProblem }) => (usesRedis ? [[Number(!redisProblem)]] : [])),
    ),
    gauge(
      'eapwarden_peers',
      'Nodes that this one can hand packets to.',
      inCluster(({ peers }) => [[peers]]),
    ),
    gauge(
      'eapwarden_peer_paths',
      'Other nodes, by the path that a packet takes to them.',
      inCluster(({ peerPaths }) => Object.entries(peerPaths).map(([path, count]) => [count, { path }])),
    ),
    gauge(
      'eapwarden_peer_port_blocked',
      '1 while a node that has a peer port is reached only through NATS.',
      inCluster(({ peerPortProblem }) => [[Number(!!peerPortProblem)]]),
    ),
    gauge(
      'eapwarden_cut_off',
      '1 while this node has no NATS, and cannot reach some other node by a peer port either.',
      inCluster(({ cutOffProblem }) => [[Number(!!cutOffProblem)]]),
    ),
    gauge(
      'eapwarden_staleness_seconds',
      'Since this node last knew that it had the newest revision.',
      inCluster(({ stalenessMs }) => [[Math.floor(stalenessMs / 1000)]]),
    ),
    counter(
      'eapwarden_forwarded_packets_total',
      'Packets handed between nodes.',
      inCluster(({ forwarded }) => Object.entries(forwarded).map(([result, count]) => [count, { result }])),
    ),
    counter(
      'eapwarden_unreported_logins_total',
      'Logins that never reached the history.',
      inCluster(({ loginsDropped }) => [[loginsDropped]]),
    ),
  ];
}

function streamMetrics({ vitals: { streams } }: MetricsInput): Metric[] {
  const samples = (field: 'replicas' | 'wantedReplicas' | 'fill'): Sample[] =>
    streams.flatMap(({ name, state }): Sample[] => (state ? [[state[field], { stream: name }]] : []));
  return [
    gauge(
      'eapwarden_stream_up',
      'On a primary: 1 while the JetStream stream exists and answers.',
      streams.map(({ name, state }) => [Number(state !== undefined), { stream: name }]),
    ),
    gauge('eapwarden_stream_replicas', 'Replicas of the stream that are online and in step.', samples('replicas')),
    gauge('eapwarden_stream_replicas_wanted', 'Replicas that the stream should have.', samples('wantedReplicas')),
    gauge('eapwarden_stream_fill_ratio', 'The share of its limit that the stream holds.', samples('fill')),
  ];
}

function dependencyMetrics({ vitals: { stores, certificates, revocation }, now }: MetricsInput): Metric[] {
  const secondsUntil = (time: number): number => Math.floor((time - now) / 1000);
  return [
    gauge(
      'eapwarden_directory_up',
      '1 while a server of the identity store answers.',
      stores.map(({ name, available }) => [Number(available), { store: name }]),
    ),
    gauge(
      'eapwarden_directory_waiting_logins',
      'Logins that wait for the identity store.',
      stores.map(({ name, waiting }) => [waiting, { store: name }]),
    ),
    gauge(
      'eapwarden_certificate_expiry_seconds',
      'Until a certificate in use expires; for a chain, the first to do so.',
      certificates.map(({ name, role, expires }) => [secondsUntil(expires), { certificate: name, use: role }]),
    ),
    gauge(
      'eapwarden_crl_expiry_seconds',
      'Until the nextUpdate of the CRL in use.',
      revocation.crls.flatMap(({ authority, nextUpdate }): Sample[] =>
        nextUpdate ? [[secondsUntil(nextUpdate), { authority }]] : [],
      ),
    ),
    gauge(
      'eapwarden_crl_state',
      '1 for the state that the CRL is in.',
      revocation.crls.map(({ authority, state }) => [1, { authority, state }]),
    ),
    gauge(
      'eapwarden_ocsp_up',
      '0 if the last question to the responder failed.',
      revocation.responders.map(({ authority, warning }) => [Number(!warning), { authority }]),
    ),
  ];
}

function processMetrics({ version, role, vitals }: MetricsInput): Metric[] {
  const { user, system } = process.cpuUsage();
  return [
    gauge('eapwarden_info', 'Always 1.', [[1, { version, role }]]),
    gauge('eapwarden_ready', '1 while /readyz answers 200.', [[Number(!vitals.unready)]]),
    counter('process_cpu_seconds_total', 'CPU time used.', [[(user + system) / 1e6]]),
    gauge('process_resident_memory_bytes', 'Resident memory.', [[process.memoryUsage.rss()]]),
    gauge('process_start_time_seconds', 'When the process started, since 1970.', [
      [Math.floor(performance.timeOrigin / 1000)],
    ]),
  ];
}

export function metricsText(input: MetricsInput): string {
  return exposition(
    [trafficMetrics, clusterMetrics, streamMetrics, dependencyMetrics, processMetrics].flatMap((group) => group(input)),
  );
}
