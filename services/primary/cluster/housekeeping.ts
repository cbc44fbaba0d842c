import { type ClusterMember, cleanUpQueues, PollLoop } from '#nats';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import type { Edit, State } from '../store/state.ts';
import { staleTokens } from './members/membership.ts';
import type { NodeMonitor } from './members/node-monitor.ts';

const EVERY_MS = 3000;
/** A node must miss several heartbeats before it expires, however short the configured expiry. */
const MIN_SILENCE_MS = 4000;

export interface HousekeepingParts {
  readonly member: ClusterMember;
  readonly revisions: RevisionWriter;
  readonly monitor: NodeMonitor;
  readonly nodeExpiryMs: number;
  withNodeCertificates(state: State, edits: readonly Edit[]): Promise<Edit[]>;
}

/** On the active primary, regularly removes expired ephemeral nodes, old join tokens and consumed queue messages. */
export function startHousekeeping({
  member,
  revisions,
  monitor,
  nodeExpiryMs,
  withNodeCertificates,
}: HousekeepingParts): {
  close(): void;
} {
  const author = { actor: `(node ${member.name})`, address: '', action: 'ExpireNodes' };
  const expired = (state: State): Edit[] => [
    ...state
      .list('nodes')
      .filter((node) => node.ephemeral && monitor.silenceMs(node) >= Math.max(nodeExpiryMs, MIN_SILENCE_MS))
      .map(({ name }): Edit => ({ kind: 'nodes', name })),
    ...staleTokens(state, Date.now()),
  ];
  let lastProblem = '';
  const loop = new PollLoop(async () => {
    try {
      if (expired(revisions.state).length > 0) {
        await revisions.write(author, (state) => withNodeCertificates(state, expired(state)));
      }
      const primaries = revisions.state.list('nodes').filter(({ role }) => role === 'primary');
      await cleanUpQueues(
        member.link,
        primaries.map((node) => ({ ...node, running: monitor.mayBeOnNats(node) })),
      );
      lastProblem = '';
    } catch (error) {
      const { message } = error as Error;
      if (message !== lastProblem && member.link.problem === undefined) {
        member.logger.warn({ event: 'cluster', outcome: 'housekeeping failed', detail: message });
      }
      lastProblem = message;
    }
    return EVERY_MS;
  });
  return { close: () => void loop.stop() };
}
