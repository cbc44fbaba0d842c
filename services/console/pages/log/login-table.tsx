import type { VNode } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import { dateTime, milliseconds, reasonName, shortTime, visible } from '../../ui/format.ts';
import { navigate, withParameters } from '../../ui/router.ts';
import type { LoginRow } from './login-stream.ts';
import { methodOf, OutcomeBadge } from './outcome.tsx';
import { ROW_HEIGHT, useRowsInSight } from './use-rows-in-sight.ts';

const HEADINGS = ['Time', 'Outcome', 'Identity', 'Result', 'Method', 'Station', 'Device', 'Took'];

interface LoginTableProps {
  rows: readonly LoginRow[];
  openId: string | null;
  /** Only the rows in sight are drawn. Otherwise all are, for screen readers and the browser's own search. */
  busy: boolean;
  /** Somebody has pressed on a row, or moved the focus to one. */
  onReach(): void;
}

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

function Gap({ rows }: { rows: number }): VNode | null {
  return rows > 0 ? <tr class="gap" style={{ height: `${rows * ROW_HEIGHT}px` }} /> : null;
}

export function LoginTable({ rows, openId, busy, onReach }: LoginTableProps): VNode {
  const body = useRef<HTMLTableSectionElement>(null);
  const inSight = useRowsInSight(body);
  const { first, end } = busy ? inSight : { first: 0, end: rows.length };
  return (
    <div class="table-frame">
      <table class={busy ? 'log busy' : 'log'} aria-label="Logins" onKeyDown={moveByArrows}>
        <thead>
          <tr>
            {HEADINGS.map((heading) => (
              <th key={heading} scope="col">
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody ref={body} onPointerDown={onReach} onFocusIn={onReach}>
          <Gap rows={Math.min(first, rows.length)} />
          {rows.slice(first, end).map((row) => (
            <Row key={row.id} row={row} isOpen={row.id === openId} />
          ))}
          <Gap rows={rows.length - end} />
        </tbody>
      </table>
    </div>
  );
}
