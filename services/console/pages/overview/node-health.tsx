import type { VNode } from 'preact';
import { api } from '../../api/clients.ts';
import { useQuery } from '../../api/use-query.ts';
import { visible } from '../../ui/format.ts';
import { Card } from '../../ui/layout.tsx';
import { link } from '../../ui/router.ts';
import { Loaded } from '../../ui/states.tsx';
import { HealthBadge, roleOf } from '../cluster/node-state.tsx';

export function NodeHealth(): VNode {
  const query = useQuery((options) => api.nodes.listNodes({}, options), [], 5000);
  return (
    <Card title="Nodes" actions={<a href="/cluster">Cluster</a>}>
      <Loaded query={query}>
        {({ nodes }) => (
          <ul class="entries">
            {nodes.map((node) => (
              <li key={node.name}>
                <a href={link('/log', { node: node.name })}>{visible(node.name)}</a>
                <span class="muted">
                  {visible(node.detail) || roleOf(node) + (node.revision ? `, revision ${node.revision}` : '')}
                </span>
                <HealthBadge node={node} />
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}
