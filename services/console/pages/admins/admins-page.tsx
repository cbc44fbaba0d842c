import type { VNode } from 'preact';
import { api } from '../../api/clients.ts';
import type { AdminAccount } from '../../api/messages.ts';
import { useRole } from '../../api/session.ts';
import { useQuery } from '../../api/use-query.ts';
import { DialogButton, RowDialogs } from '../../ui/dialog.tsx';
import { capitalise, dateTime } from '../../ui/format.ts';
import { Badge, Page, Tabs } from '../../ui/layout.tsx';
import { useAddress } from '../../ui/router.ts';
import { Empty, Loaded } from '../../ui/states.tsx';
import { Pager, Table, usePaging } from '../../ui/table.tsx';
import { Expiry } from '../certificates/expiry.tsx';
import { actionName, DifferenceButton, describeEntry } from '../config/audit-entry.tsx';
import { AddAdmin, CreateToken, EditAdmin, RemoveAdmin, RevokeToken } from './admin-dialogs.tsx';

/** The built-in account whose token is in admin.json. It cannot be changed. */
const LOCAL_ADMIN = 'local';

function AccountActions(admin: AdminAccount): VNode | null {
  const dialogs = {
    'New token': <CreateToken admin={admin} />,
    Change: <EditAdmin admin={admin} />,
    Remove: <RemoveAdmin admin={admin} />,
  };
  return admin.name === LOCAL_ADMIN ? null : <RowDialogs name={admin.name} dialogs={dialogs} />;
}

function Accounts(): VNode {
  const query = useQuery((options) => api.admins.listAdmins({}, options));
  return (
    <Loaded query={query}>
      {({ admins }) => (
        <Table
          label="Accounts"
          rows={admins}
          keyOf={({ name }) => name}
          empty="There is no account. Add one."
          columns={[
            ['Name', ({ name }) => name, 'name'],
            ['Role', ({ role }) => capitalise(role)],
            [
              'Signs in with',
              ({ name, hasPassword }) =>
                hasPassword ? 'Password' : name === LOCAL_ADMIN ? 'admin.json in the data folder' : 'Tokens only',
            ],
            [
              'State',
              ({ disabled }) => (disabled ? <Badge tone="bad">Disabled</Badge> : <span class="muted">Active</span>),
            ],
            ['Actions', AccountActions, 'row-actions'],
          ]}
        />
      )}
    </Loaded>
  );
}

function Tokens(): VNode {
  const query = useQuery((options) => api.admins.listTokens({}, options));
  return (
    <Loaded query={query}>
      {({ tokens }) => (
        <Table
          label="Tokens"
          rows={tokens}
          keyOf={({ id }) => id}
          empty='There is no token. Choose "New token" beside an account.'
          columns={[
            ['Label', ({ label }) => label, 'name'],
            ['Account', ({ admin }) => admin],
            ['ID', ({ id }) => id, 'mono'],
            ['Created', ({ created }) => dateTime(created), 'nowrap'],
            ['Expires', ({ expires }) => (expires ? <Expiry time={expires} /> : 'Never')],
            [
              'Actions',
              (token) => (
                <RowDialogs name={token.label || token.id} dialogs={{ Revoke: <RevokeToken token={token} /> }} />
              ),
              'row-actions',
            ],
          ]}
        />
      )}
    </Loaded>
  );
}

function AuditLog(): VNode {
  const paging = usePaging();
  const query = useQuery(
    (options) => api.admins.listAudit({ pageSize: 50, pageToken: paging.token }, options),
    [paging.token],
  );
  return (
    <Loaded query={query}>
      {({ entries, nextPageToken }) => (
        <>
          <Table
            label="Audit log"
            rows={entries}
            keyOf={({ id }) => id}
            empty="Nothing has been done yet."
            columns={[
              ['Time', ({ time }) => dateTime(time), 'nowrap'],
              ['By', ({ actor }) => actor],
              ['From', ({ address }) => address, 'mono nowrap optional'],
              ['Action', actionName, 'nowrap'],
              [
                'Outcome',
                ({ outcome }) =>
                  outcome === 'done' ? (
                    <span class="muted">Done</span>
                  ) : (
                    <Badge tone="bad">{outcome === 'unknown' ? 'Unknown' : 'Refused'}</Badge>
                  ),
              ],
              ['Detail', describeEntry],
              ['Actions', (entry) => <DifferenceButton entry={entry} />, 'row-actions'],
            ]}
          />
          <Pager paging={paging} next={nextPageToken} />
        </>
      )}
    </Loaded>
  );
}

export function AdminsPage(): VNode {
  const view = useAddress().searchParams.get('view');
  if (!useRole('owner')) {
    return (
      <Page title="Administrators">
        <Empty>Only an owner sees this page.</Empty>
      </Page>
    );
  }
  const add = (
    <DialogButton look="primary" opens={<AddAdmin />}>
      Add administrator
    </DialogButton>
  );
  return (
    <Page title="Administrators" about="Who may use this console, the command line and the API." actions={add}>
      <Tabs
        label="Administrators"
        parameter="view"
        tabs={{ accounts: 'Accounts', tokens: 'Tokens', audit: 'Audit log' }}
      />
      {view === 'audit' ? <AuditLog /> : view === 'tokens' ? <Tokens /> : <Accounts />}
    </Page>
  );
}
