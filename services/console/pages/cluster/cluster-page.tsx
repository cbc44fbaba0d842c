import type { VNode } from 'preact';
import { api } from '../../api/clients.ts';
import type { NodeInfo } from '../../api/messages.ts';
import { useRole } from '../../api/session.ts';
import { useQuery } from '../../api/use-query.ts';
import { FormDialog } from '../../forms/form.tsx';
import { type Answers, NewPassword } from '../../forms/inputs.tsx';
import { DialogButton } from '../../ui/dialog.tsx';
import { download } from '../../ui/download.ts';
import { capitalise, fromNow, localIso, visible } from '../../ui/format.ts';
import { Badge, Notice, Page } from '../../ui/layout.tsx';
import { link } from '../../ui/router.ts';
import { Loaded } from '../../ui/states.tsx';
import { Table } from '../../ui/table.tsx';
import { HealthBadge } from './health-badge.tsx';
import { AddNode, PromoteNode, RemoveNode, ReplaceNode } from './node-dialogs.tsx';

function Backup(): VNode {
  async function submit(answers: Answers): Promise<string> {
    const pieces: Uint8Array[] = [];
    for await (const { data } of api.backup.backup({ password: answers.newPassword('password') })) {
      pieces.push(data);
    }
    const name = `eapwarden-${localIso(Date.now()).slice(0, 10)}.backup`;
    download(name, pieces);
    return `Downloaded ${name}.`;
  }
  return (
    <FormDialog title="Download a backup" action="Download" onSubmit={submit}>
      <p>
        It holds the configuration and every key, encrypted under this password. <code>eapwarden restore</code> reads
        it.
      </p>
      <NewPassword name="password" label="Password" />
    </FormDialog>
  );
}

function NodeActions(node: NodeInfo): VNode | null {
  const dialogs = {
    ...(node.role === 'primary' && { Promote: PromoteNode }),
    Replace: ReplaceNode,
    Remove: RemoveNode,
  };
  return node.active ? null : (
    <div class="actions tight">
      {Object.entries(dialogs).map(([action, NodeDialog]) => (
        <DialogButton key={action} look="quiet" label={`${action} ${node.name}`} opens={<NodeDialog node={node} />}>
          {action}
        </DialogButton>
      ))}
    </div>
  );
}

function roleOf({ role, active }: NodeInfo): string {
  return role === 'primary' ? `Primary, ${active ? 'active' : 'standby'}` : capitalise(role);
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
            rows={nodes}
            keyOf={({ name }) => name}
            empty="No node has joined yet."
            columns={[
              [
                'Name',
                ({ name }) => (
                  <a class="name" href={link('/log', { node: name })}>
                    {visible(name)}
                  </a>
                ),
              ],
              ['Role', roleOf],
              [
                'Health',
                (node) => (
                  <>
                    <HealthBadge node={node} /> <span class="muted">{visible(node.detail)}</span>
                  </>
                ),
              ],
              [
                'Revision',
                ({ revision }) =>
                  revision > 0 &&
                  (revision < latest ? (
                    <Badge tone="warn">{`${revision}, ${latest - revision} behind`}</Badge>
                  ) : (
                    revision
                  )),
              ],
              ['Version', ({ version }) => version],
              ['Last heard', ({ lastContact }) => lastContact && fromNow(lastContact), 'nowrap'],
              ['Actions', (node) => isOwner && <NodeActions {...node} />, 'row-actions'],
            ]}
          />
        )}
      </Loaded>
      {isCluster === false && (
        <Notice>
          This server stands alone. To add nodes, start it with <code>--role primary</code>, <code>--nats</code> and{' '}
          <code>--redis</code>. To move it to new hardware, download a backup and restore it there.
        </Notice>
      )}
    </Page>
  );
}
