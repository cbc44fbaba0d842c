import { startDaemon } from '../process.ts';
import { type PeerCommand, type PeerProcess, startInDocker } from './docker.ts';
import { serverProgram } from './server-programs.ts';

/** A server that can be killed and started again at the same address. It runs in Docker if it is not installed. */
export class RestartablePeer {
  readonly port: number;
  process: PeerProcess | undefined;
  readonly #command: PeerCommand;
  readonly #ready: RegExp;

  constructor(port: number, command: PeerCommand, ready: RegExp) {
    this.port = port;
    this.#command = command;
    this.#ready = ready;
  }

  async start(): Promise<this> {
    const [name, ...args] = this.#command;
    const program = await serverProgram(name);
    this.process ??= await (program
      ? startDaemon([program, ...args], this.#ready)
      : startInDocker(this.#command, this.#ready));
    return this;
  }

  async kill(): Promise<void> {
    await this.process?.stop();
    this.process = undefined;
  }
}
