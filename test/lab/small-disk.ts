import { appendFileSync, mkdirSync, rmSync, statfsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { type Daemon, run, startDaemon } from './process.ts';
import { scratchFolder } from './scratch.ts';

const IS_ROOT = process.getuid?.() === 0;
const IN_OWN_MOUNTS = [...(IS_ROOT ? [] : ['--map-root-user']), '--mount', 'sh', '-ec'];
const MOUNT = 'mount -t tmpfs -o size=48m,mode=700 tmpfs "$0"';

/** Why this machine cannot make a small disk, if it cannot. */
export async function whyNoSmallDisk(): Promise<string | undefined> {
  const { status, stderr } = await run('unshare', [...IN_OWN_MOUNTS, MOUNT, scratchFolder()]);
  return status === 0 ? undefined : `this machine does not allow a tmpfs in a mount namespace: ${stderr.trim()}`;
}

/** A real file system for one server's data folder, in a mount namespace that outlives the server. */
export class SmallDisk {
  /** The options of a LabServer that runs on it. */
  readonly server: { dir: string; launcher: string[] };
  readonly #holder: Daemon;
  /** The data folder, as seen from outside the namespace. */
  readonly #folder: string;

  private constructor(dir: string, holder: Daemon) {
    const user = IS_ROOT ? [] : ['--user', '--preserve-credentials'];
    this.server = { dir, launcher: ['nsenter', `--target=${holder.pid}`, '--mount', ...user] };
    this.#holder = holder;
    this.#folder = `/proc/${holder.pid}/root${dir}/data`;
    symlinkSync(join(this.#folder, 'admin.json'), join(dir, 'data', 'admin.json'));
  }

  static async mount(): Promise<SmallDisk> {
    const dir = scratchFolder();
    mkdirSync(join(dir, 'data'));
    const command = ['unshare', ...IN_OWN_MOUNTS, `${MOUNT}; echo up; exec sleep infinity`, join(dir, 'data')];
    return new SmallDisk(dir, await startDaemon(command, /^up$/m));
  }

  fill(bytesLeft = 0): void {
    const { bavail, bsize } = statfsSync(this.#folder);
    try {
      appendFileSync(join(this.#folder, 'filler'), Buffer.alloc(bavail * bsize - bytesLeft));
    } catch (error) {
      // The server may have written meanwhile.
      if ((error as NodeJS.ErrnoException).code !== 'ENOSPC') {
        throw error;
      }
    }
  }

  free(): void {
    rmSync(join(this.#folder, 'filler'), { force: true });
  }

  async close(): Promise<void> {
    await this.#holder.stop();
  }
}
