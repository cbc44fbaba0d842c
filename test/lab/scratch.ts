import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** Call it at the top of a test file. It gives a maker of empty folders, which are removed when the file is done. */
export function scratchFolders(): () => string {
  const root = mkdtempSync(join(tmpdir(), 'eapwarden-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, 'case-'));
}
