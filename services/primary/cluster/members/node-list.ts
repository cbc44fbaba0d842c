import type { MessageInitShape } from '@bufbuild/protobuf';
import type { NodeInfoSchema } from '#api';
import type { ClusterNode } from '#config';
import {
  NODE_SECTION,
  type NodeSection,
  nodeSection,
  PRIMARY_SECTION,
  type PrimarySection,
  primarySection,
} from '#nats';
import type { State } from '../../store/state.ts';
import { type LastReport, type NodeMonitor, UNREADABLE_SECTION } from './node-monitor.ts';

type NodeInfo = MessageInitShape<typeof NodeInfoSchema>;

/** A silent node may have heard from others since, so for it this is an upper bound. */
function stalenessSecondsOf({ stalenessMs, at }: LastReport): number | undefined {
  const seconds = Math.floor(((stalenessMs ?? Number.NaN) + performance.now() - at) / 1000);
  return seconds >= 0 && seconds < 2 ** 32 ? seconds : undefined;
}

function describe(node: ClusterNode, monitor: NodeMonitor): NodeInfo {
  const { name, role, joined, ephemeral } = node;
  const lastReport = monitor.lastReportOf(node);
  const own: NodeSection = nodeSection.safeParse(lastReport?.sections[NODE_SECTION] ?? {}).data ?? UNREADABLE_SECTION;
  const primary: PrimarySection =
    primarySection.safeParse(lastReport?.sections[PRIMARY_SECTION] ?? {}).data ?? UNREADABLE_SECTION;
  const lastContact = lastReport ? new Date(lastReport.heardAt).toISOString() : '';
  const known = { name, role, joined, ephemeral, lastContact, version: lastReport?.version, revision: own.revision };
  if (lastReport?.stopped) {
    return { ...known, health: 'stopped' };
  }
  const stalenessSeconds = lastReport && stalenessSecondsOf(lastReport);
  if (!monitor.isRunning(node)) {
    return { ...known, stalenessSeconds, health: 'unreachable', detail: 'it is heard by neither NATS nor a peer port' };
  }
  const problem = primary.problem ?? own.problem;
  const detail = [own.unready, problem].filter(Boolean).join('; ');
  return {
    ...known,
    stalenessSeconds,
    active: primary.active,
    detail,
    health: own.unready ? 'unready' : problem ? 'degraded' : 'healthy',
  };
}

export function listNodes(state: State, monitor: NodeMonitor): NodeInfo[] {
  const reservations = state
    .list('joinTokens')
    .filter(({ node, usedBy }) => node !== undefined && usedBy === undefined);
  return [
    ...state.list('nodes').map((node) => describe(node, monitor)),
    ...reservations.map(({ node, role, expires }) => ({
      name: node,
      role,
      health: 'replacing',
      detail: `its token holds until ${expires}`,
    })),
  ];
}
