import type { Command } from 'commander';
import { type ApiClient, ConsoleService, type GetLoginStatisticsResponse, NodeService, StatusService } from '#api';
import { type AdminOptions, adminCommand, withServer } from '../admin/connection.ts';
import { printJson, printLine, printTable } from '../admin/output.ts';
import { ExitStatus } from '../exit-status.ts';

const PERIOD = '15m';
const MAX_STATISTICS_CALLS = 10;
/** The same thresholds as in the alert EapwardenLoginsFailing. */
const MIN_LOGINS = 30;
const MAX_FAILED_SHARE = 0.5;

interface NodeRow {
  readonly name: string;
  readonly role: string;
  readonly active: boolean;
  readonly health: string;
  readonly revision: number | null;
  readonly openLogins: number | null;
  readonly stalenessSeconds: number | null;
  readonly nextToExpire: string | null;
  readonly nextExpiry: string | null;
}

interface Logins {
  readonly period: string;
  readonly accepted: number;
  readonly rejected: number;
  readonly abandoned: number;
  readonly p95Ms: number | null;
  readonly reasons: readonly { readonly name: string; readonly count: number }[];
}

interface DeploymentStatus {
  readonly ok: boolean;
  readonly revision: number;
  readonly nodes: readonly NodeRow[];
  readonly logins: Logins;
  readonly concerns: readonly { readonly node: string | null; readonly text: string }[];
}

async function recentLogins(client: ApiClient): Promise<Logins> {
  const fetchStatistics = (): Promise<GetLoginStatisticsResponse> =>
    client.call(ConsoleService.method.getLoginStatistics, { period: PERIOD });
  let statistics = await fetchStatistics();
  // Soon after the primary starts, its statistics are partial, and each call reads more of the history into them.
  for (let tries = 1; statistics.partial && tries < MAX_STATISTICS_CALLS; tries++) {
    statistics = await fetchStatistics();
  }
  const { intervals, durations, reasons } = statistics;
  const sum = (outcome: 'accepted' | 'rejected' | 'abandoned'): number =>
    intervals.reduce((total, interval) => total + interval[outcome], 0);
  return {
    period: PERIOD,
    accepted: sum('accepted'),
    rejected: sum('rejected'),
    abandoned: sum('abandoned'),
    p95Ms: durations?.p95Ms ?? null,
    reasons: reasons.slice(0, 3).map(({ name, count }) => ({ name, count })),
  };
}

function loginConcerns({ accepted, rejected, abandoned }: Logins): string[] {
  const failed = rejected + abandoned;
  const all = accepted + failed;
  return all >= MIN_LOGINS && failed > MAX_FAILED_SHARE * all ? [`${failed} of the last ${all} logins failed`] : [];
}

/** What a node's health and detail add to the concerns that it reported. Those say "NATS: cause" for "NATS … (cause)". */
function healthConcerns(health: string, detail: string, reported: readonly string[]): string[] {
  const causes = reported.map((text) => text.slice(text.indexOf(': ') + 1).trim());
  const news = detail
    .split('; ')
    .filter(
      (part) =>
        part !== '' &&
        !causes.some((cause) => cause.includes(part) || part.endsWith(cause) || part.endsWith(`(${cause})`)),
    );
  return news.length > 0 || reported.length === 0 ? [[health, news.join('; ')].filter(Boolean).join(': ')] : [];
}

async function fetchStatus(client: ApiClient): Promise<DeploymentStatus> {
  const [members, status, logins] = await Promise.all([
    client.call(NodeService.method.listNodes, {}),
    client.call(StatusService.method.getStatus, {}),
    recentLogins(client),
  ]);
  const concerns: { node: string | null; text: string }[] = [...status.concerns, ...loginConcerns(logins)].map(
    (text) => ({ node: null, text }),
  );
  if (!members.nodes.some(({ active }) => active)) {
    concerns.push({ node: null, text: 'no primary is active, so nothing can be changed' });
  }
  const nodes = members.nodes.map((member): NodeRow => {
    const { name, role, active, health, detail, revision, lastContact, ephemeral, stalenessSeconds } = member;
    const isUp = ['healthy', 'degraded', 'unready'].includes(health);
    const report = isUp ? status.nodes.find((node) => node.name === name) : undefined;
    // A pod that stopped cleanly was scaled down, which needs no attention.
    const isFine = health === 'healthy' || (health === 'stopped' && ephemeral);
    const reported = report?.concerns ?? [];
    const texts = isFine ? reported : [...healthConcerns(health, detail, reported), ...reported];
    concerns.push(...texts.map((text) => ({ node: name, text })));
    return {
      name,
      role,
      active,
      health,
      revision: lastContact ? revision : null,
      openLogins: report?.openLogins ?? null,
      stalenessSeconds: stalenessSeconds ?? null,
      nextToExpire: report?.nextToExpire || null,
      nextExpiry: report?.nextExpiry || null,
    };
  });
  return { ok: concerns.length === 0, revision: members.revision, nodes, logins, concerns };
}

function printStatus({ revision, nodes, logins, concerns }: DeploymentStatus): void {
  // The primary that answers may itself be behind.
  const newest = Math.max(revision, ...nodes.map((node) => node.revision ?? 0));
  printTable(
    ['node', 'role', 'health', 'revision', 'open', 'staleness', 'next to expire'],
    nodes.map((node) => [
      node.name,
      node.role,
      node.health,
      node.revision === null ? '' : `${node.revision} of ${newest}`,
      String(node.openLogins ?? ''),
      node.stalenessSeconds === null ? '' : `${node.stalenessSeconds}s`,
      node.nextExpiry ? `${node.nextExpiry.slice(0, 10)} ${node.nextToExpire}` : '',
    ]),
  );
  const latency = logins.p95Ms === null ? '' : `; 95% within ${logins.p95Ms} ms`;
  const active = nodes.find((node) => node.active);
  printLine('');
  if (active && nodes.filter(({ role }) => role === 'primary').length > 1) {
    printLine(`Active primary: ${active.name}`);
  }
  printLine(
    `Last ${logins.period}: ${logins.accepted} accepted, ${logins.rejected} rejected, ${logins.abandoned} abandoned${latency}`,
  );
  for (const { name, count } of logins.reasons) {
    printLine(`  ${count} ${name}`);
  }
  printLine('');
  printLine(concerns.length > 0 ? 'Needs attention:' : 'Nothing needs attention.');
  for (const { node, text } of concerns) {
    printLine(`  ${node ? `${node}: ` : ''}${text}`);
  }
}

export function register(program: Command): void {
  adminCommand(program, 'status', 'show the health of the deployment; exits 1 if something needs attention').action(
    (options: AdminOptions) =>
      withServer(options, async (client) => {
        const status = await fetchStatus(client);
        (options.json ? printJson : printStatus)(status);
        process.exitCode = status.ok ? ExitStatus.done : ExitStatus.failed;
      }),
  );
}
