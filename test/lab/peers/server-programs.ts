// Which NATS and which Redis the lab runs: the installed ones, unless NATS=current or REDIS=valkey is in the environment.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, runOrThrow } from '../process.ts';
import { refusePeerInUnitTests } from '../unit-tests.ts';
import { CACHE, FETCH_TIMEOUT_MS, ROOT, valkeyProgram } from './deploy/tools.ts';
import type { PeerCommand } from './docker.ts';

/** Debian's unstable suite follows NATS's releases. To get a newer one, delete its folder. */
async function currentNatsProgram(): Promise<string> {
  const tools = join(CACHE, 'tools');
  const folder = join(tools, 'nats-server-unstable');
  mkdirSync(tools, { recursive: true });
  const fetch = [join(ROOT, 'scripts/fetch-debian-package.sh'), 'unstable', 'nats-server', folder];
  await runOrThrow('flock', [tools, ...fetch], { timeoutMs: FETCH_TIMEOUT_MS });
  return join(folder, 'usr/sbin/nats-server');
}

const ALTERNATIVES = {
  'nats-server': { variable: 'NATS', name: 'current', fetch: currentNatsProgram },
  'redis-server': { variable: 'REDIS', name: 'valkey', fetch: valkeyProgram },
};

/** The path of the chosen program. Undefined if the installed one is chosen, and there is none. */
export async function serverProgram(program: PeerCommand[0]): Promise<string | undefined> {
  refusePeerInUnitTests(program);
  const { variable, name, fetch } = ALTERNATIVES[program];
  const choice = process.env[variable] || 'installed';
  if (choice !== 'installed' && choice !== name) {
    throw new Error(`${variable} must be "installed" or "${name}"`);
  }
  return choice === name ? fetch() : findProgram(program);
}
