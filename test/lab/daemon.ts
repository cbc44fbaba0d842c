import { launch } from './processes.ts';

export interface Daemon {
  readonly pid: number;
  /** The end of what it has printed. */
  output(): string;
  stop(): Promise<void>;
}

/** Debian keeps daemons in /usr/sbin, which is not on an ordinary user's path. */
export const DAEMON_PATH = `${process.env.PATH}:/usr/sbin`;

/** Put this before a command, and the command runs in a new network namespace that has only loopback. */
export const IN_OWN_NETWORK = [
  'unshare',
  '--map-root-user',
  '--net',
  'sh',
  '-c',
  'ip link set lo up && exec "$@"',
  'sh',
];

const START_TIMEOUT_MS = 60_000;
const KEPT_CHARACTERS = 20_000;

/** Runs a server until `stop`, and resolves once it prints something that matches `ready`. */
export function startDaemon(
  [program = '', ...args]: string[],
  ready: RegExp,
  timeoutMs = START_TIMEOUT_MS,
): Promise<Daemon> {
  const child = launch(program, args, { PATH: DAEMON_PATH });
  const closed = new Promise<void>((resolve) => child.on('close', () => resolve()));
  const kill = (): boolean => child.kill('SIGKILL');
  let output = '';

  async function stop(): Promise<void> {
    kill();
    await closed;
  }

  return new Promise((resolve, reject) => {
    const timer = setTimeout(kill, timeoutMs).unref();
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text: string) => {
        output = (output + text).slice(-KEPT_CHARACTERS);
        if (child.pid !== undefined && ready.test(output)) {
          clearTimeout(timer);
          resolve({ pid: child.pid, output: () => output, stop });
        }
      });
    }
    child.on('error', reject);
    void closed.then(() => reject(new Error(`${[program, ...args].join(' ')} did not start:\n${output}`)));
  });
}
