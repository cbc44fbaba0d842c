import type { VNode } from 'preact';
import { api } from '../api/clients.ts';
import type { Session } from '../api/messages.ts';
import { useRole } from '../api/session.ts';
import { useQuery } from '../api/use-query.ts';
import { FormDialog } from '../forms/form.tsx';
import { labelFor } from '../forms/wording.ts';
import { RowDialogs } from '../ui/dialog.tsx';
import { bytes, count, dateTime, fromNow, shortTime, visible } from '../ui/format.ts';
import { Page, Tabs } from '../ui/layout.tsx';
import { link, useAddress } from '../ui/router.ts';
import { Loaded } from '../ui/states.tsx';
import { type Column, Pager, Table, usePaging } from '../ui/table.tsx';
import { UrlInput } from '../ui/url-input.tsx';

const COLUMNS: readonly Column<Session>[] = [
  [
    'Identity',
    ({ identity, loginId }) =>
      loginId ? (
        <a class="name" href={link('/log', { identity, login: loginId })}>
          {visible(identity)}
        </a>
      ) : (
        identity
      ),
  ],
  ['Station', ({ station }) => station, 'mono nowrap'],
  ['Address', ({ address, ipv6Address }) => address || ipv6Address, 'mono'],
  ['Device', ({ networkDevice, ssid, port }) => [networkDevice, ssid || port].filter(Boolean).join(' · ')],
  ['VLAN', ({ vlan }) => vlan, 'optional'],
  ['Began', ({ started }) => <span title={dateTime(started)}>{fromNow(started)}</span>, 'nowrap optional'],
  ['Traffic', ({ bytesIn, bytesOut }) => bytes(bytesIn + bytesOut), 'number optional'],
];

const ENDED: readonly Column<Session>[] = [
  ['Ended', ({ ended }) => shortTime(ended), 'nowrap'],
  ['By', ({ endedBy, terminateCause }) => terminateCause || labelFor([endedBy])],
];

function requireDone([result]: readonly { outcome: string; detail: string }[]): void {
  if (result?.outcome !== 'done') {
    throw new Error(result?.detail ?? 'the session has ended already');
  }
}

function Reauthorize({ id, identity, station, networkDevice }: Session): VNode {
  async function submit(): Promise<string> {
    requireDone((await api.sessions.reauthorizeSessions({ selector: { session: id } })).results);
    return `${networkDevice} will authenticate ${identity} again.`;
  }
  return (
    <FormDialog title={`Reauthorize ${identity}?`} action="Reauthorize" onSubmit={submit}>
      <p>{visible(`This asks ${networkDevice} to authenticate ${station || identity} again, under today's rules.`)}</p>
    </FormDialog>
  );
}

function Disconnect({ id, identity, station, networkDevice }: Session): VNode {
  async function submit(): Promise<string> {
    requireDone((await api.sessions.disconnectSessions({ selector: { session: id } })).results);
    return `${identity} is disconnected.`;
  }
  return (
    <FormDialog title={`Disconnect ${identity}?`} action="Disconnect" danger onSubmit={submit}>
      <p>
        {visible(`This asks ${networkDevice} to end the session of ${station || identity}.`)} To keep the person out,
        also disable the account.
      </p>
    </FormDialog>
  );
}

const ACTIONS: Column<Session> = [
  'Actions',
  (session) => (
    <RowDialogs
      name={session.identity}
      dialogs={{ Reauthorize: <Reauthorize {...session} />, Disconnect: <Disconnect {...session} /> }}
    />
  ),
  'row-actions',
];

export function SessionsPage(): VNode {
  const { searchParams, search } = useAddress();
  const text = searchParams.get('search') ?? '';
  const showsEnded = searchParams.get('view') === 'ended';
  const mayChange = useRole('operator');
  const paging = usePaging(search);
  const query = useQuery(
    async (options) => {
      const request = { filter: { text }, pageSize: 50, pageToken: paging.token };
      if (showsEnded) {
        return { ...(await api.sessions.searchSessionHistory(request, options)), summary: '', last: ENDED };
      }
      const page = await api.sessions.listSessions(request, options);
      const summary = `${text ? `${count(page.matching)} of ` : ''}${count(page.online)} online`;
      return { ...page, summary, last: mayChange ? [ACTIONS] : [] };
    },
    [search, paging.token],
    showsEnded ? undefined : 5000,
  );
  const empty = text
    ? 'No session matches. Try less of the text.'
    : 'No session is known. Sessions come from RADIUS accounting, so have the network devices send theirs here.';
  return (
    <Page
      title="Sessions"
      actions={<Tabs label="Sessions" parameter="view" tabs={{ online: 'Online', ended: 'Ended' }} />}
    >
      <search class="filters">
        <UrlInput parameter="search" label="Search" placeholder="Identity, station, address or device" />
      </search>
      <Loaded query={query}>
        {({ sessions, nextPageToken, summary, last }) => (
          <>
            <Table
              label="Sessions"
              rows={sessions}
              keyOf={({ id, ended }) => id + ended}
              columns={[...COLUMNS, ...last]}
              empty={empty}
            />
            <Pager paging={paging} next={nextPageToken} summary={summary} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
