// Decides when private keys travel wrapped. A node of the first release reads them only under the cluster key.
import type { ClusterNode } from '#config';
import { KEY_WRAPPING_FORMAT, KEY_WRAPPING_SECTION } from '#keystore';
import { type ClusterMember, PollLoop } from '#nats';
import { startOfWrapping } from '../certificates/key-knowledge.ts';
import { concernsKeys } from '../certificates/key-users.ts';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import type { Edit, State } from '../store/state.ts';
import type { Store } from '../store/store.ts';
import type { NodeMonitor } from './members/node-monitor.ts';

const EVERY_MS = 1000;
const NAMES_LOGGED = 10;

export interface KeyWrappingParts {
  readonly member: Pick<ClusterMember, 'name' | 'logger'>;
  readonly revisions: RevisionWriter;
  readonly store: Store;
  readonly monitor: Pick<NodeMonitor, 'lastReportOf'>;
}

function opensWrappedKeys(format: unknown): boolean {
  return typeof format === 'number' && format >= KEY_WRAPPING_FORMAT;
}

/** A new cluster has no other member, and has published nothing. */
export function planWrappingAtBootstrap(state: State): Edit[] {
  return [startOfWrapping(state, [])];
}

/**
 * Ends the wrapping for a joining node that names no format. Only a join ends it, because a join takes a token, while
 * anyone with the cluster key can send a report in any node's name.
 */
export function planWrappingAtJoin(format: number): Edit[] {
  return opensWrappedKeys(format) ? [] : [{ kind: 'keyWrapping', name: '' }];
}

/** A rollback can restore any key in the store's history, so all of those count as published. */
async function publishedResources(store: Store, state: State): Promise<Edit[]> {
  const oldest = await store.stateAt(store.oldestRevision);
  const later = await store.revisionsBetween(store.oldestRevision, state.revision);
  return [oldest.everything(), ...later.map(({ edits }) => edits)].flatMap((edits) => edits.filter(concernsKeys));
}

function listOf(nodes: readonly ClusterNode[]): string {
  const names = nodes.slice(0, NAMES_LOGGED).map(({ name }) => `"${name}"`);
  return names.join(', ') + (nodes.length > names.length ? ` and ${nodes.length - names.length} more` : '');
}

/** On the active primary, starts the wrapping once every member has reported that it understands it. */
export function watchKeyWrapping({ member, revisions, store, monitor }: KeyWrappingParts): { close(): void } {
  const author = { actor: `(node ${member.name})`, address: '', action: 'WrapKeys' };
  const unproven = (state: State): ClusterNode[] =>
    state.list('nodes').filter((node) => !opensWrappedKeys(monitor.lastReportOf(node)?.sections[KEY_WRAPPING_SECTION]));
  const isDue = (state: State): boolean => !state.get('keyWrapping') && unproven(state).length === 0;
  let lastDetail = '';

  function report(level: 'info' | 'warn', outcome: string, detail: string): void {
    if (detail !== lastDetail) {
      member.logger[level]({ event: 'cluster', outcome, detail });
    }
    lastDetail = detail;
  }

  async function step(): Promise<void> {
    if (isDue(revisions.state)) {
      const { written } = await revisions.write(author, async (state) =>
        isDue(state) ? [startOfWrapping(state, await publishedResources(store, state))] : [],
      );
      if (written) {
        report('info', 'keys wrapped', 'each private key now reaches only the nodes that use it');
      }
      return;
    }
    const nodes = unproven(revisions.state);
    const downgraded = nodes.filter((node) => monitor.lastReportOf(node));
    if (!revisions.state.get('keyWrapping')) {
      const until = `until these run this release or are removed: ${listOf(nodes)}`;
      report('info', 'keys not wrapped', `every node can read the shared private keys, ${until}`);
    } else if (downgraded.length > 0) {
      const advice = 'upgrade each, or have it join anew with "eapwarden nodes replace"';
      report('warn', 'node too old', `these cannot read wrapped private keys: ${listOf(downgraded)}; ${advice}`);
    } else {
      lastDetail = '';
    }
  }

  const loop = new PollLoop(async () => {
    await step().catch((error: Error) => report('warn', 'keys not wrapped', error.message));
    return EVERY_MS;
  });
  return { close: () => void loop.stop() };
}
