import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 5;

/** Gives a function to await within long work. It lets logins run in between while a large file is read. */
export function createPacer(): () => Promise<void> {
  let sliceEnd = performance.now() + SLICE_MS;
  return async () => {
    if (performance.now() > sliceEnd) {
      await setImmediate();
      sliceEnd = performance.now() + SLICE_MS;
    }
  };
}
