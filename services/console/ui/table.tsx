import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { visible } from './format.ts';
import { Empty } from './states.tsx';

export type Column<Row> = readonly [heading: string, cell: (row: Row) => ComponentChildren, style?: string];

interface TableProps<Row> {
  label: string;
  rows: readonly Row[];
  keyOf(row: Row): string;
  columns: readonly Column<Row>[];
  empty: ComponentChildren;
}

function shown(content: ComponentChildren): ComponentChildren {
  return typeof content === 'string' ? visible(content) : content;
}

/** A column with the style `row-actions` has a heading only for screen readers. */
export function Table<Row>({ label, rows, keyOf, columns, empty }: TableProps<Row>): VNode {
  if (rows.length === 0) {
    return <Empty>{empty}</Empty>;
  }
  return (
    <div class="table-frame">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(([heading, , style]) => (
              <th key={heading} scope="col" class={style}>
                <span class={style === 'row-actions' ? 'unseen' : undefined}>{heading}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map(([heading, cell, style]) => (
                <td key={heading} class={style}>
                  {shown(cell(row))}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export interface Paging {
  readonly token: string;
  readonly earlier: readonly string[];
  go(tokens: readonly string[]): void;
}

/** Goes back to the first page whenever `scope` changes. */
export function usePaging(scope = ''): Paging {
  const [state, setState] = useState<{ scope: string; tokens: readonly string[] }>({ scope, tokens: [] });
  const earlier = state.scope === scope ? state.tokens : [];
  return { token: earlier.at(-1) ?? '', earlier, go: (tokens) => setState({ scope, tokens }) };
}

export function Pager({ paging, next, summary }: { paging: Paging; next: string; summary?: string }): VNode {
  const { earlier, go } = paging;
  return (
    <footer class="pager">
      <span class="muted" role="status">
        {summary}
      </span>
      {(earlier.length > 0 || next !== '') && (
        <div class="actions">
          <span class="muted">Page {earlier.length + 1}</span>
          <button type="button" disabled={earlier.length === 0} onClick={() => go(earlier.slice(0, -1))}>
            Previous
          </button>
          <button type="button" disabled={next === ''} onClick={() => go([...earlier, next])}>
            Next
          </button>
        </div>
      )}
    </footer>
  );
}
