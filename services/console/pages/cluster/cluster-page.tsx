import type { VNode } from 'preact';
import { api } from '../../api/clients.ts';
import type { NodeInfo } from '../../api/messages.ts';
import { useRole } from '../../api/session.ts';
import { useQuery } from '../../api/use-query.ts';
import { DialogButton, RowDialogs } from '../../ui/dialog.tsx';
import { fromNow, visible } from '../../ui/format.ts';
import { Badge, Notice, Page } from '../../ui/layout.tsx';
import { link } from '../../ui/router.ts';
import { Loaded } from '../../ui/states.tsx';
import { type Column, Table } from '../../ui/table.tsx';
import { Backup } from './backup-dialog.tsx';
import { AddNode, PromoteNode, RemoveNode, ReplaceNode } from './node-dialogs.tsx';
import { HealthBadge, roleOf } from './node-state.tsx';

function NodeActions(node: NodeInfo): VNode | null {
  const dialogs = {
    ...(node.role === 'primary' && { Promote: <PromoteNode node={node} /> }),
    Replace: <ReplaceNode node={node} />,
    Remove: <RemoveNode node={node} />,
  };
  return node.active ? null : <RowDialogs name={node.name} dialogs={dialogs} />;
}

function Revision({ revision, latest }: { revision: number; latest: number }): VNode {
  return (
    <>
      {revision} {revision < latest && <Badge tone="warn">{latest - revision} behind</Badge>}
    </>
  );
}

function columnsFor(latest: number, isOwner: boolean): Column<NodeInfo>[] {
  return [
    [
      'Name',
      ({ name }) => (
        <a class="name" href={link('/log', { node: name })}>
          {visible(name)}
        </a>
      ),
    ],
    ['Role', roleOf, 'nowrap'],
    [
      'Health',
      (node) => (
        <>
          <HealthBadge node={node} /> <span class="muted">{visible(node.detail)}</span>
        </>
      ),
    ],
    ['Revision', ({ revision }) => revision > 0 && <Revision revision={revision} latest={latest} />, 'nowrap'],
    ['Version', ({ version }) => version, 'optional'],
    ['Last heard', ({ lastContact }) => lastContact && fromNow(lastContact), 'nowrap optional'],
    [
      'Staleness',
      ({ stalenessSeconds }) => stalenessSeconds !== undefined && `${stalenessSeconds} s`,
      'nowrap optional',
    ],
    ['Actions', (node) => isOwner && <NodeActions {...node} />, 'row-actions'],
  ];
}

export function ClusterPage(): VNode {
  const query = useQuery((options) => api.nodes.listNodes({}, options), [], 3000);
  const isOwner = useRole('owner');
  const isCluster = query.data?.nodes.every(({ role }) => role !== 'standalone');
  const actions = isOwner && (
    <>
      <DialogButton opens={<Backup />}>Download a backup</DialogButton>
      {isCluster && (
        <DialogButton look="primary" opens={<AddNode />}>
          Add a node
        </DialogButton>
      )}
    </>
  );
  return (
    <Page
      title="Cluster"
      about="Each node answers RADIUS from the latest revision that has reached it."
      actions={actions}
    >
      <Loaded query={query}>
        {({ nodes, revision: latest }) => (
          <Table
            label="Nodes"
            rows={nodes.toSorted((left, right) => Number(right.role === 'primary') - Number(left.role === 'primary'))}
            keyOf={({ name }) => name}
            empty="No node has joined yet."
            columns={columnsFor(latest, isOwner)}
          />
        )}
      </Loaded>
      {query.data?.nodes.some(({ health }) => health === 'unreachable') && (
        <Notice tone="warn">
          An unreachable node gets no changes, but may still answer RADIUS. Check that it runs and reaches NATS. If its
          machine is lost, replace or remove it.
        </Notice>
      )}
      {isCluster === false && (
        <Notice>
          This server stands alone. To add nodes, start it with <code>--role primary</code>, <code>--nats</code> and{' '}
          <code>--redis</code>. To move it to new hardware, download a backup and restore it there.
        </Notice>
      )}
    </Page>
  );
}
