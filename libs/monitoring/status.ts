import { z } from 'zod';
import { optionalTimestamp, ReportSection, type ReportSections } from '#bus';
import type { StreamHealth, Vitals } from './vitals.ts';

/** The section of a node's report that holds a NodeStatus. */
export const STATUS_SECTION = 'status';

const MAX_CONCERNS = 20;
/** Longer than a failover of NATS or of the primary. */
const STALE_MS = 30_000;
const OPEN_LOGINS_WARNING_SHARE = 0.8;

/** The health summary that a node sends every second, so it must stay small. */
const nodeStatusSchema = z.object({
  version: z.literal(1),
  revision: z.uint32(),
  openLogins: z.uint32(),
  /** What needs attention, in words. */
  concerns: z.array(z.string()),
  /** The certificate or CRL that expires first. */
  nextExpiry: z.object({ what: z.string(), at: optionalTimestamp }).optional(),
});

export type NodeStatus = z.output<typeof nodeStatusSchema>;

export const statusSection = new ReportSection(STATUS_SECTION, nodeStatusSchema);

function concern(subject: string, problem: string | false | undefined): string[] {
  return problem ? [`${subject}: ${problem}`] : [];
}

/** The streams often share a problem, which is then given once. */
function streamConcerns(streams: readonly StreamHealth[]): string[] {
  return [...new Set(streams.flatMap(({ problems }) => problems))].map((problem) => {
    const names = streams.filter(({ problems }) => problems.includes(problem)).map(({ name }) => name);
    return `${names.length > 1 ? 'streams' : 'stream'} ${names.join(', ')}: ${problem}`;
  });
}

function concernsOf({
  unready,
  openLogins,
  maxOpenLogins,
  certificates,
  revocation,
  stores,
  cluster,
  streams,
  accountingProblem,
}: Vitals): string[] {
  return [
    ...concern('not ready', unready),
    ...concern('NATS', cluster?.natsProblem),
    ...streamConcerns(streams),
    ...concern('accounting is not acknowledged', accountingProblem),
    ...concern('Redis', cluster?.redisProblem),
    ...concern('replication', cluster?.revisionProblem),
    ...concern('cut off', cluster?.cutOffProblem),
    ...concern('peer port', cluster?.peerPortProblem),
    ...concern(
      'stale',
      (cluster?.stalenessMs ?? 0) > STALE_MS && 'it cannot tell whether it has the newest configuration',
    ),
    ...concern(
      'open logins',
      openLogins > OPEN_LOGINS_WARNING_SHARE * maxOpenLogins && `${openLogins} of at most ${maxOpenLogins}`,
    ),
    ...stores.flatMap(({ name, servers, ntlmAuthProblem }) => [
      ...servers.flatMap(({ url, problem }) => concern(`store "${name}" at ${url}`, problem)),
      ...concern(`store "${name}", ntlm_auth`, ntlmAuthProblem),
    ]),
    ...certificates.flatMap(({ name, warning }) => concern(`certificate "${name}"`, warning)),
    ...revocation.crls.flatMap(({ authority, state, warning }) =>
      concern(`CRL of "${authority}"`, warning ?? (state !== 'current' && state)),
    ),
    ...revocation.responders.flatMap(({ authority, warning }) => concern(`OCSP for "${authority}"`, warning)),
  ];
}

export function nodeStatus(vitals: Vitals): NodeStatus {
  const expiries = [
    ...vitals.certificates.map(({ name, expires }) => ({ what: `certificate "${name}"`, at: expires })),
    ...vitals.revocation.crls.flatMap(({ authority, nextUpdate }) =>
      nextUpdate ? [{ what: `CRL of "${authority}"`, at: nextUpdate }] : [],
    ),
  ];
  return {
    version: 1,
    revision: vitals.revision,
    openLogins: vitals.openLogins,
    concerns: [...new Set(concernsOf(vitals))].slice(0, MAX_CONCERNS),
    nextExpiry: expiries.sort((left, right) => left.at - right.at)[0],
  };
}

/** Undefined if the node sent no status, a malformed one, or one of a later version. */
export function statusIn(sections: ReportSections): NodeStatus | undefined {
  return statusSection.read(sections);
}
