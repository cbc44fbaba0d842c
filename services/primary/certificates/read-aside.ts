import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { PkiError } from '#pki';
import type { ReadAnswer, ReadOrder } from './reader-thread.ts';

/** The built file, even when this one runs from source. */
const READER = join(
  createRequire(import.meta.url).resolve('#manifest'),
  '../dist/services/primary/certificates/reader-thread.js',
);
const DEADLINE_MS = 120_000;

let turn: Promise<unknown> = Promise.resolve();

async function readInThread(order: ReadOrder): Promise<ReadAnswer> {
  const worker = new Worker(READER, { workerData: order, execArgv: [] });
  const signal = AbortSignal.timeout(DEADLINE_MS);
  try {
    const [answer] = (await once(worker, 'message', { signal })) as [ReadAnswer];
    if (answer.failure) {
      throw new PkiError(answer.failure.code, answer.failure.message);
    }
    return answer;
  } catch (error) {
    throw signal.aborted
      ? new PkiError('UNSUPPORTED', 'takes too long to open; export it with fewer iterations')
      : error;
  } finally {
    void worker.terminate();
  }
}

/** Reads one file at a time, off the thread that answers logins. The API's limit on calls bounds the queue. */
export function readAside(order: ReadOrder): Promise<ReadAnswer> {
  const answer = turn.then(() => readInThread(order));
  turn = answer.catch(() => undefined);
  return answer;
}
