import { ApiError, type NodeService, UnknownOutcomeError } from '#api';
import { durationMs } from '#config';
import { CallRefusedError, hex, NotRunningError, newOneTimeToken, TokenKey } from '#nats';
import type { Backend, Handlers } from '../../api/handler.ts';
import { invalidField } from '../../revisions/problems.ts';
import type { Author } from '../../revisions/revision-writer.ts';
import type { Edit, State } from '../../store/state.ts';
import { secretsExposedBy } from '../exposed-secrets.ts';
import { type NodeRemoval, planNodeRemoval, planToken } from './membership.ts';
import { listNodes } from './node-list.ts';
import type { NodeMonitor } from './node-monitor.ts';

const DEFAULT_TTL = '24h';
const MAX_TTL_MS = 30 * 86_400_000;

export interface NodeControl {
  readonly monitor: NodeMonitor;
  /** Returns the edits, plus the certificate changes that a change of nodes requires. */
  withNodeCertificates(state: State, edits: readonly Edit[]): Promise<Edit[]>;
  promote(node: string, force: boolean): Promise<unknown>;
}

function expiryOf(ttl: string, now: number): string {
  let lifetime: number;
  try {
    lifetime = durationMs(ttl || DEFAULT_TTL);
  } catch (error) {
    throw invalidField('ttl', (error as Error).message);
  }
  if (lifetime > MAX_TTL_MS) {
    throw invalidField('ttl', 'a join token lasts 30d at most');
  }
  return new Date(now + lifetime).toISOString();
}

export function clusterNodeHandlers(
  { revisions, nodeKey, now }: Backend,
  cluster: NodeControl,
): Handlers<typeof NodeService> {
  async function removeFromCluster(
    author: Author,
    name: string,
    compromised: boolean,
    more: (state: State, removal: NodeRemoval) => Edit[],
  ): Promise<{ revision: number; exposures: ReturnType<typeof secretsExposedBy> }> {
    let exposures: ReturnType<typeof secretsExposedBy> = [];
    const { revision } = await revisions.write(
      { ...author, detail: compromised ? `${name}, compromised` : name },
      (state) => {
        const removal = planNodeRemoval(state, name, compromised, hex(nodeKey.publicKey.signing));
        exposures = compromised ? secretsExposedBy(state, removal.role, removal.name) : [];
        return cluster.withNodeCertificates(state, [...removal.edits, ...more(state, removal)]);
      },
    );
    return { revision, exposures };
  }

  return {
    listNodes: () => ({ nodes: listNodes(revisions.state, cluster.monitor), revision: revisions.state.revision }),

    async createJoinToken({ ttl, role }, { author }) {
      if (role !== '' && role !== 'primary' && role !== 'runtime') {
        throw invalidField('role', 'give primary or runtime');
      }
      const token = newOneTimeToken();
      const key = await TokenKey.derive(token);
      const expires = expiryOf(ttl, now());
      await revisions.write(author, (state) => planToken(state, key, { expires, role: role || undefined }, now()));
      return { token, expires };
    },

    async replaceNode({ name, ttl, compromised }, { author }) {
      const token = newOneTimeToken();
      const key = await TokenKey.derive(token);
      const expires = expiryOf(ttl, now());
      const { exposures } = await removeFromCluster(author, name, compromised, (state, { role, name: node }) =>
        planToken(state, key, { expires, role, node }, now()),
      );
      return { token, expires, exposures };
    },

    removeNode: ({ name, compromised }, { author }) => removeFromCluster(author, name, compromised, () => []),

    async promoteNode({ name, force }, call) {
      const node = revisions.state.get('nodes', name);
      if (!node) {
        throw new ApiError('NOT_FOUND', `there is no node named "${name}"`);
      }
      if (node.role !== 'primary') {
        throw new ApiError(
          'FAILED_PRECONDITION',
          `"${node.name}" is a runtime node; only a standby primary can be promoted`,
        );
      }
      await cluster.promote(cluster.monitor.lastReportOf(node)?.node ?? node.name, force).catch((error: Error) => {
        throw error instanceof CallRefusedError || error instanceof NotRunningError || !cluster.monitor.isRunning(node)
          ? new ApiError('UNAVAILABLE', `"${node.name}" was not promoted: ${error.message}`)
          : new UnknownOutcomeError(
              'UNAVAILABLE',
              `the outcome is unknown: ${error.message}; see "eapwarden nodes list"`,
            );
      });
      await call.audit(force ? `${node.name}, forced` : node.name);
      return {};
    },
  };
}
