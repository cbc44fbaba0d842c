import type { VNode } from 'preact';
import { visible } from './format.ts';
import { Observable, useObserved } from './observable.ts';

const SHOWN_MS = 6000;
const latest = new Observable('');
let timer: number | undefined;

export function announce(text: string): void {
  latest.set(text);
  clearTimeout(timer);
  timer = setTimeout(() => latest.set(''), SHOWN_MS);
}

export function Toast(): VNode {
  const text = useObserved(latest);
  return <div role="status">{text && <p class="toast">{visible(text)}</p>}</div>;
}
