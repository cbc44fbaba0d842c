import type { VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import { count, dateTime, milliseconds, reasonName, shortTime, visible } from '../../ui/format.ts';
import { Notice, Page } from '../../ui/layout.tsx';
import { useObserved } from '../../ui/observable.ts';
import { navigate, useAddress, withParameters } from '../../ui/router.ts';
import { Empty, Loading } from '../../ui/states.tsx';
import { filterIn, LogFilters } from './log-filters.tsx';
import { LoginDetail } from './login-detail.tsx';
import { type LoginRow, LoginStream, type LogView, MAX_ROWS } from './login-stream.ts';
import { methodOf, OutcomeBadge } from './outcome.tsx';
import { RecentDrops } from './recent-drops.tsx';

const HEADINGS = ['Time', 'Outcome', 'Identity', 'Result', 'Method', 'Station', 'Device', 'Took'];

function Row({ row, isOpen }: { row: LoginRow; isOpen: boolean }): VNode {
  return useMemo(() => {
    const { id, time, event } = row;
    const href = withParameters({ login: id });
    const identity = visible(event.identity ?? event.outerIdentity) || '(none)';
    const granted = [event.rule, event.vlan && `VLAN ${event.vlan}`].filter(Boolean).join(' · ');
    return (
      <tr aria-current={isOpen} onClick={({ target }) => (target as Element).closest('a') ?? navigate(href)}>
        <td title={dateTime(time)}>{shortTime(time)}</td>
        <td>
          <OutcomeBadge outcome={event.outcome} />
        </td>
        <td title={identity}>
          <a id={`login-${id}`} class="name" href={href}>
            {identity}
          </a>
        </td>
        <td class={event.reason ? undefined : 'muted'}>{event.reason ? reasonName(event.reason) : visible(granted)}</td>
        <td>{methodOf(event)}</td>
        <td class="mono">{visible(event.station)}</td>
        <td>{visible(event.networkDevice)}</td>
        <td>{milliseconds(event.durationMs)}</td>
      </tr>
    );
  }, [row, isOpen]);
}

function moveByArrows(event: KeyboardEvent): void {
  const row = (event.target as Element).closest('tr');
  const next = { ArrowDown: row?.nextElementSibling, ArrowUp: row?.previousElementSibling }[event.key];
  if (next) {
    event.preventDefault();
    next.querySelector('a')?.focus();
  }
}

function Rows({ rows, openId }: { rows: readonly LoginRow[]; openId: string | null }): VNode {
  return (
    <div class="table-frame">
      <table class="log" aria-label="Logins" onKeyDown={moveByArrows}>
        <thead>
          <tr>
            {HEADINGS.map((heading) => (
              <th key={heading} scope="col">
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <Row key={row.id} row={row} isOpen={row.id === openId} />
          ))}
        </tbody>
      </table>
    </div>
  );
}

function NoRows({ view, isFiltered }: { view: LogView; isFiltered: boolean }): VNode | null {
  if (view.searching || view.failure) {
    return view.searching ? <Loading /> : null;
  }
  return (
    <Empty>
      {isFiltered
        ? `No ${view.hasOlder ? 'recent ' : ''}login matches. Text must match whole, so write ali* for a part.`
        : 'No login yet. Each appears here the moment that it ends.'}{' '}
      If a device's requests never show, check that they reach this server, and its entry under{' '}
      <a href="/config/networkDevices">Network devices</a>.
    </Empty>
  );
}

export function LogPage(): VNode {
  const { searchParams } = useAddress();
  const filter = filterIn(searchParams);
  const openId = searchParams.get('login');
  const stream = useMemo(() => new LoginStream(filter), [JSON.stringify(filter)]);
  const view = useObserved(stream.view);
  const { rows, live, paused, waiting, failure } = view;
  const isFiltered = Object.keys(filter).length > 0;

  useEffect(() => {
    void stream.run();
    return () => stream.stop();
  }, [stream]);

  function closeDetail(): void {
    navigate(withParameters({ login: '' }));
    document.getElementById(`login-${openId}`)?.focus();
  }

  const state = paused ? 'Paused' : live ? 'Live' : failure?.passing === false ? 'Stopped' : 'Connecting';
  const actions = (
    <>
      {isFiltered && <a href="/log">Clear filters</a>}
      {!filter.until && (
        <>
          <span class={`pulse ${state.toLowerCase()}`} role="status">
            {state}
          </span>
          {waiting > 0 && <span class="muted">{count(waiting)} new</span>}
          <button type="button" onClick={() => stream.setPaused(!paused)}>
            {paused ? 'Resume' : 'Pause'}
          </button>
        </>
      )}
    </>
  );

  return (
    <Page title="Live log" actions={actions}>
      <LogFilters />
      <RecentDrops />
      {failure && (
        <Notice tone="bad">
          {failure.message} {failure.passing ? 'The log goes on by itself once it can.' : 'Change the filter.'}
        </Notice>
      )}
      <div class={openId ? 'with-detail' : undefined}>
        <div class="stack log-frame">
          {rows.length > 0 ? <Rows rows={rows} openId={openId} /> : <NoRows view={view} isFiltered={isFiltered} />}
          {view.hasOlder && (
            <footer class="pager">
              {rows.length >= MAX_ROWS ? (
                <a href={withParameters({ until: rows.at(-1)?.time ?? '' })}>Go on from the last row</a>
              ) : (
                <button type="button" disabled={view.searching} onClick={() => stream.loadOlder()}>
                  {view.searching ? 'Searching…' : 'Show older logins'}
                </button>
              )}
            </footer>
          )}
        </div>
        {openId && <LoginDetail key={openId} id={openId} onClose={closeDetail} />}
      </div>
    </Page>
  );
}
