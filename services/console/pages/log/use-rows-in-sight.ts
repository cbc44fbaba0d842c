import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

/** That of `.log td` in styles/log.css. */
export const ROW_HEIGHT = 30;
const SPARE_ROWS = 2;

/** The rows of a table's body that the window shows, from `first` up to `end`. */
export function useRowsInSight(body: RefObject<HTMLElement | null>): { first: number; end: number } {
  const [first, setFirst] = useState(0);
  const [end, setEnd] = useState(Math.ceil(innerHeight / ROW_HEIGHT));

  useLayoutEffect(() => {
    function measure(): void {
      const top = body.current?.getBoundingClientRect().top ?? 0;
      setFirst(Math.max(0, Math.floor(-top / ROW_HEIGHT) - SPARE_ROWS));
      setEnd(Math.max(0, Math.ceil((innerHeight - top) / ROW_HEIGHT)) + SPARE_ROWS);
    }
    const ended = new AbortController();
    addEventListener('scroll', measure, { signal: ended.signal });
    addEventListener('resize', measure, { signal: ended.signal });
    // A notice above the table moves it without either event.
    const resizing = new ResizeObserver(measure);
    resizing.observe(document.body);
    return () => {
      ended.abort();
      resizing.disconnect();
    };
  }, []);

  return { first, end };
}
