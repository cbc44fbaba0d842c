import type { Logger } from 'pino';
import type { Store } from './store.ts';

const CHECK_MS = 1000;

/** Finds a full disk before a change does, and finds that it has room again. It logs each of the two once. */
export function watchStore(store: Store, logger: Logger): { close(): void } {
  let wasWritable = true;
  let isChecking = false;
  const timer = setInterval(async () => {
    if (isChecking) {
      return;
    }
    isChecking = true;
    await store.check();
    isChecking = false;
    const { problem } = store;
    if (problem !== undefined && wasWritable) {
      logger.error({ event: 'store', outcome: 'unwritable', detail: problem });
    } else if (problem === undefined && !wasWritable) {
      logger.info({ event: 'store', outcome: 'writable' });
    }
    wasWritable = problem === undefined;
  }, CHECK_MS).unref();
  return { close: () => clearInterval(timer) };
}
