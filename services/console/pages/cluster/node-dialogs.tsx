import type { VNode } from 'preact';
import { api } from '../../api/clients.ts';
import type { Exposure, NodeInfo, ReplaceNodeResponse } from '../../api/messages.ts';
import { useQuery } from '../../api/use-query.ts';
import { FormDialog } from '../../forms/form.tsx';
import { Checkbox, type FormValues, Input, Select } from '../../forms/inputs.tsx';
import { Copyable } from '../../ui/copyable.tsx';
import { Dialog } from '../../ui/dialog.tsx';
import { capitalise, count, dateTime, sentence, visible } from '../../ui/format.ts';
import { Notice } from '../../ui/layout.tsx';

type Props = { node: NodeInfo };

function shellWord(text: string): string {
  return /^[\w.@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function JoinCommand({ token, role, name }: { token: string; role: string; name?: string }): VNode {
  const flags = `--role ${role}${name === undefined ? '' : ` --node-name ${shellWord(name)}`}`;
  return (
    <Copyable
      label="Command"
      text={`EAPWARDEN_JOIN_TOKEN=${shellWord(token)} \\\n  eapwarden serve ${flags} --nats NATS_URL --redis REDIS_URL`}
    />
  );
}

function Exposures({ exposures }: { exposures: readonly Exposure[] }): VNode {
  return (
    <>
      {exposures.map(({ what, names, count: amount, advice }) => (
        <Notice key={what} tone="warn">
          <strong>{capitalise(what)}</strong>
          {names.length > 0 &&
            ` (${count(amount)}): ${visible(names.slice(0, 10).join(', '))}${amount > 10 ? ', …' : ''}`}
          <p>{sentence(advice)}</p>
        </Notice>
      ))}
    </>
  );
}

function Compromised(): VNode {
  return (
    <Checkbox
      name="compromised"
      label="The machine was stolen or broken into"
      help="Changes the keys that it knew, and lists the secrets that you must change. For a primary, everyone must sign in again."
    />
  );
}

export function AddNode(): VNode {
  async function submit(values: FormValues): Promise<VNode> {
    const role = values.text('role');
    const { token, expires } = await api.nodes.createJoinToken({ role, ttl: values.text('ttl') });
    return (
      <Dialog title="Start the new node">
        <p>
          Run this on the new machine, with the cluster's NATS and Redis addresses. The token is shown only now, works
          once, and ends at {dateTime(expires)}.
        </p>
        <JoinCommand token={token} role={role} />
      </Dialog>
    );
  }
  return (
    <FormDialog title="Add a node" action="Create a join token" onSubmit={submit}>
      <Select
        name="role"
        label="Role"
        options={{ runtime: 'Runtime: answers RADIUS', primary: 'Primary: also stands by to take changes' }}
      />
      <Input name="ttl" label="The token lasts" placeholder="24h" />
    </FormDialog>
  );
}

function ReplacementGuide({ node, replacement }: Props & { replacement: ReplaceNodeResponse }): VNode {
  const { data } = useQuery((options) => api.nodes.listNodes({}, options), [], 1000);
  const health = data?.nodes.find(({ name }) => name === node.name)?.health ?? 'replacing';
  return (
    <Dialog title={`Replace ${node.name}`}>
      <ol class="guide">
        <li>The old machine's key is retired. Turn that machine off.</li>
        <li>
          Run this on the new machine, with an empty data folder and the cluster's NATS and Redis addresses. The token
          is shown only now, and ends at {dateTime(replacement.expires)}.
          <JoinCommand token={replacement.token} role={node.role} name={node.name} />
        </li>
        <li>
          <div role="status">
            <Notice tone={health === 'healthy' ? 'good' : 'plain'}>
              {health === 'replacing'
                ? 'Waiting for the new machine to join…'
                : `The new machine has joined, and is ${health}.`}
            </Notice>
          </div>
        </li>
        <li>If its address is new, give that to the load balancer or the network devices.</li>
      </ol>
      <Exposures exposures={replacement.exposures} />
    </Dialog>
  );
}

export function ReplaceNode({ node }: Props): VNode {
  async function submit(values: FormValues): Promise<VNode> {
    const replacement = await api.nodes.replaceNode({ name: node.name, compromised: values.checked('compromised') });
    return <ReplacementGuide node={node} replacement={replacement} />;
  }
  return (
    <FormDialog
      title={`Replace the hardware of ${node.name}?`}
      action="Retire the old machine"
      danger
      onSubmit={submit}
    >
      <p>
        The old machine is shut out of the cluster at once. A new one takes over its name, with a token that the next
        step gives you.
      </p>
      <Compromised />
    </FormDialog>
  );
}

export function RemoveNode({ node: { name } }: Props): VNode {
  async function submit(values: FormValues): Promise<VNode | string> {
    const { exposures } = await api.nodes.removeNode({ name, compromised: values.checked('compromised') });
    return exposures.length === 0 ? (
      `Removed ${name}.`
    ) : (
      <Dialog title={`Change what ${name} knew`}>
        <Exposures exposures={exposures} />
      </Dialog>
    );
  }
  return (
    <FormDialog title={`Remove ${name}?`} action="Remove" danger onSubmit={submit}>
      <p>It is shut out of the cluster, and needs a new token to come back.</p>
      <Compromised />
    </FormDialog>
  );
}

export function PromoteNode({ node: { name } }: Props): VNode {
  async function submit(values: FormValues): Promise<string> {
    await api.nodes.promoteNode({ name, force: values.checked('force') });
    return `${name} is now the active primary.`;
  }
  return (
    <FormDialog title={`Make ${name} the active primary?`} action="Promote" onSubmit={submit}>
      <p>The present one becomes a standby. Logins are not interrupted.</p>
      <Checkbox name="force" label="Go ahead even if that loses changes which other nodes have" />
    </FormDialog>
  );
}
