import { type ChildProcessByStdio, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';

const RUN_TIMEOUT_MS = 90_000;

export type Launched = ChildProcessByStdio<null, Readable, Readable>;

export interface Finished {
  status: number;
  stdout: string;
  stderr: string;
}

const running = new Set<Launched>();

/** Starts a long-lived process that ends with the test file at the latest. */
export function launch(command: string, args: string[], env: NodeJS.ProcessEnv = {}): Launched {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  if (child.pid !== undefined) {
    running.add(child);
    child.on('exit', () => running.delete(child));
  }
  return child;
}

/** Signals at once, and resolves when all are gone and can write no more files. */
export function killLaunched(): Promise<unknown> {
  return Promise.all([...running].map((child) => child.kill('SIGKILL') && once(child, 'exit')));
}
// Before the scratch folders go.
process.prependListener('exit', killLaunched);

/** Runs a command to its end. A command that is not installed fails the test. */
export function run(
  command: string,
  args: string[],
  options: { input?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<Finished> {
  return new Promise((resolve, reject) => {
    const env = { ...process.env, ...options.env };
    const child = execFile(
      command,
      args,
      { env, maxBuffer: 256 * 1024 * 1024, timeout: RUN_TIMEOUT_MS },
      (error, stdout, stderr) =>
        error && typeof error.code !== 'number'
          ? reject(error)
          : resolve({ status: Number(error?.code ?? 0), stdout, stderr }),
    );
    child.stdin?.on('error', () => {}).end(options.input);
  });
}
