// When a session ends, the page is taken down. What was typed into it waits here, in memory only, for the same person.
import { useLayoutEffect, useRef } from 'preact/hooks';

const readers = new Set<() => void>();
const kept = new Map<string, unknown>();

function keyOf(name: string): string {
  return `${location.href} ${name}`;
}

/** Call it while the forms are still on the page. */
export function keepDrafts(): void {
  for (const read of readers) {
    read();
  }
}

export function dropDrafts(): void {
  kept.clear();
}

/** Gives a draft once. */
export function takeDraft<Draft>(name: string): Draft | undefined {
  const draft = kept.get(keyOf(name));
  kept.delete(keyOf(name));
  return draft as Draft | undefined;
}

/** `read` gives undefined if there is nothing to keep. */
export function useDraftKeeping(read: () => [name: string, draft: unknown] | undefined): void {
  const latest = useRef(read);
  latest.current = read;
  useLayoutEffect(() => {
    function keep(): void {
      const found = latest.current();
      if (found) {
        kept.set(keyOf(found[0]), found[1]);
      }
    }
    readers.add(keep);
    return () => {
      readers.delete(keep);
    };
  }, []);
}

function controlsOf(form: HTMLFormElement | null): [name: string, controls: HTMLInputElement[]] {
  const controls = [...(form?.querySelectorAll<HTMLInputElement>('[name]') ?? [])];
  return [controls.map(({ name }) => name).join(), controls];
}

/** For controls that hold their own value. A form is known by the names of its controls. */
export function useKeptControls(form: { current: HTMLFormElement | null }): void {
  useDraftKeeping(() => controlsOf(form.current));
  useLayoutEffect(() => {
    const [name, controls] = controlsOf(form.current);
    for (const [index, { type, files, checked, value }] of (takeDraft<HTMLInputElement[]>(name) ?? []).entries()) {
      Object.assign(controls[index] ?? {}, type === 'file' ? { files } : type === 'checkbox' ? { checked } : { value });
    }
  }, []);
}
