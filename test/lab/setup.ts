import { afterAll } from 'vitest';
import { killLaunched } from './processes.ts';
import { removeScratchFolders } from './scratch.ts';

afterAll(async () => {
  await killLaunched();
  removeScratchFolders();
});
