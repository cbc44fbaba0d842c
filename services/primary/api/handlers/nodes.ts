import { createRequire } from 'node:module';
import { ApiError, NodeService } from '#api';
import { hasKey } from '#keystore';
import { type Backend, type Handlers, implementService, type ServiceImplementation } from '../handler.ts';

const { version }: { version: string } = createRequire(import.meta.url)('#manifest');

function needsCluster(): never {
  throw new ApiError(
    'FAILED_PRECONDITION',
    'this server is standalone; start it with --role primary and --nats to add nodes',
  );
}

function standaloneHandlers({ revisions, store, nodeKey, now }: Backend): Handlers<typeof NodeService> {
  return {
    listNodes() {
      const { revision } = revisions.state;
      const { problem } = store;
      const health = { health: problem === undefined ? 'healthy' : 'degraded', detail: problem };
      const own = { active: true, ...health, version, revision, lastContact: new Date(now()).toISOString() };
      const nodes = revisions.state.list('nodes').map((node) => {
        const { name, role, joined, ephemeral } = node;
        return {
          name,
          role,
          joined,
          ephemeral,
          ...(hasKey(node, nodeKey.publicKey) ? own : { health: 'unreachable' }),
        };
      });
      return { nodes, revision };
    },
    createJoinToken: needsCluster,
    replaceNode: needsCluster,
    removeNode: needsCluster,
    promoteNode: needsCluster,
  };
}

export function nodeHandlers(backend: Backend): ServiceImplementation {
  return implementService(NodeService, backend.clusterHandlers?.(backend) ?? standaloneHandlers(backend));
}
