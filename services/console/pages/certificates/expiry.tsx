import type { VNode } from 'preact';
import { dateTime, fromNow } from '../../ui/format.ts';
import { Badge } from '../../ui/layout.tsx';

const DAY_MS = 86_400_000;
export const SOON_MS = 90 * DAY_MS;
const URGENT_MS = 14 * DAY_MS;

export function Expiry({ time }: { time: string }): VNode {
  const left = Date.parse(time) - Date.now();
  return (
    <span class="nowrap" title={dateTime(time)}>
      {left < SOON_MS ? (
        <Badge tone={left < URGENT_MS ? 'bad' : 'warn'}>{left < 0 ? `expired ${fromNow(time)}` : fromNow(time)}</Badge>
      ) : (
        dateTime(time).slice(0, 10)
      )}
    </span>
  );
}
