import { useEffect, useState } from 'preact/hooks';
import { Observable, useObserved } from '../ui/observable.ts';
import { type Failure, toFailure } from './failure.ts';

export interface Query<Data> {
  readonly data?: Data | undefined;
  readonly failure?: Failure | undefined;
}

const RETRY_MS = 5000;
const generation = new Observable(0);

/** Makes everything on the page load again. */
export function refresh(): void {
  generation.set(generation.value + 1);
}

/** Loads again when `inputs` change, after `refresh`, and every `everyMs`. What it has stays until the next answer. */
export function useQuery<Data>(
  load: (options: { signal: AbortSignal }) => Promise<Data>,
  inputs: readonly unknown[] = [],
  everyMs?: number | ((data: Data) => number),
): Query<Data> {
  const [query, setQuery] = useState<Query<Data>>({});
  const current = useObserved(generation);

  useEffect(() => {
    const ended = new AbortController();
    let timer: number | undefined;
    async function run(): Promise<void> {
      const next = await load({ signal: ended.signal }).then(
        (data): Query<Data> => ({ data }),
        (error): Query<Data> => (ended.signal.aborted ? {} : { failure: toFailure(error) }),
      );
      if (!ended.signal.aborted) {
        setQuery((last) => (next.failure?.passing ? { ...last, ...next } : next));
        const pause = typeof everyMs === 'function' ? (next.data ? everyMs(next.data) : RETRY_MS) : everyMs;
        timer = pause === undefined ? undefined : setTimeout(run, pause);
      }
    }
    void run();
    return () => {
      ended.abort();
      clearTimeout(timer);
    };
  }, [...inputs, current]);

  return query;
}
