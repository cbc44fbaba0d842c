import { type Session, SessionSchema } from '#api';
import { printable } from '#text';
import { formatCsv } from '../admin/csv.ts';
import { printTable } from '../admin/output.ts';

const FIELDS = SessionSchema.fields.map(({ localName }) => localName as Exclude<keyof Session, `$${string}`>);
const UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB'];
const HEADINGS = ['id', 'identity', 'station', 'device', 'port/ssid', 'address', 'vlan', 'duration', 'in', 'out'];

/** Takes sessions a page at a time, so that an export of any size needs little memory. */
export interface Format {
  page(sessions: readonly Session[]): string;
  end(): string;
}

/** Written field by field, so that a counter keeps all of its 64 bits. */
export function sessionJson(session: Session): string {
  const members = FIELDS.map((field) => {
    const value = session[field];
    return `"${field}":${typeof value === 'string' ? JSON.stringify(value || null) : value}`;
  });
  return printable(`{${members.join(',')}}`);
}

export function jsonLines(): Format {
  return { page: (sessions) => sessions.map((session) => `${sessionJson(session)}\n`).join(''), end: () => '' };
}

export function jsonArray(): Format {
  let count = 0;
  return {
    page: (sessions) => sessions.map((session) => `${count++ === 0 ? '[' : ','}\n  ${sessionJson(session)}`).join(''),
    end: () => (count === 0 ? '[]\n' : '\n]\n'),
  };
}

export function csv(): Format {
  let headings = formatCsv([FIELDS]);
  return {
    page(sessions) {
      const rows = formatCsv(sessions.map((session) => FIELDS.map((field) => printable(String(session[field])))));
      const text = headings + rows.replace(/^\ufeff/, '');
      headings = '';
      return text;
    },
    end: () => '',
  };
}

function size(bytes: bigint): string {
  const power = Math.floor((String(bytes).length - 1) / 3);
  return `${(Number(bytes) / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${UNITS[power]}`;
}

function clock(seconds: number): string {
  const days = Math.floor(seconds / 86_400);
  return `${days > 0 ? `${days}d ` : ''}${new Date(1000 * seconds).toISOString().slice(11, 19)}`;
}

function row(session: Session): string[] {
  const { id, identity, station, networkDevice, vlan, ended } = session;
  return [
    ...[id, identity, station, networkDevice, session.ssid || session.port, session.address || session.ipv6Address],
    ...[vlan, clock(session.durationSeconds), size(session.bytesIn), size(session.bytesOut)],
    ...(ended ? [ended, session.terminateCause || session.endedBy] : []),
  ];
}

/** A table needs all its rows to know its widths. */
export function table(): Format {
  const rows: string[][] = [];
  return {
    page(sessions) {
      rows.push(...sessions.map(row));
      return '';
    },
    end() {
      if (rows[0]) {
        printTable([...HEADINGS, 'ended', 'cause'].slice(0, rows[0].length), rows);
      } else {
        console.error('no sessions match');
      }
      return '';
    },
  };
}
