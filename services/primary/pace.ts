import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 4;

/** Yields each item, and lets waiting packets through whenever the loop has held the thread for a few milliseconds. */
export async function* paced<Item>(items: Iterable<Item>): AsyncGenerator<Item> {
  let sliceStart = performance.now();
  for (const item of items) {
    yield item;
    if (performance.now() - sliceStart > SLICE_MS) {
      await setImmediate();
      sliceStart = performance.now();
    }
  }
}
