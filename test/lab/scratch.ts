import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders: string[] = [];

/** An empty folder, which lasts as long as the test file or the benchmark. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'eapwarden-'));
  folders.push(folder);
  return folder;
}

export function removeScratchFolders(): void {
  for (const folder of folders.splice(0)) {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
process.on('exit', removeScratchFolders);
