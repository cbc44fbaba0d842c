import { once } from 'node:events';
import { type AddressInfo, createServer, isIP, type Server } from 'node:net';
import { FrameSocket } from './frame-socket.ts';
import { type Greeted, type Purpose, readHello, sendHello } from './hello.ts';

const MAX_CONNECTIONS = 4096;
const MAX_UNPROVED = 256;

export interface PeerPortSettings {
  /** 0 picks any free port. */
  readonly port: number;
  /** What the node tells the others, where that is not its own port, or the address from which it reaches NATS. */
  readonly host: string | undefined;
  readonly advertisedPort: number | undefined;
}

export interface Callers {
  /** False if the node has nothing yet for a caller with this purpose. */
  welcomes(purpose: Purpose): boolean;
  /** `proved` is to be called once the caller has shown that it is a member. */
  serve(greeted: Greeted, proved: () => void): void;
}

async function listenOn(server: Server, port: number, host: string | undefined): Promise<void> {
  await once(server.listen(port, host), 'listening');
}

/** Accepts connections on the peer port. */
export class PeerListener {
  readonly #server = createServer();
  readonly #sockets = new Set<FrameSocket>();
  /** Oldest first. Idle connections from outsiders push out each other, and so cannot keep a member out. */
  readonly #unproved = new Set<FrameSocket>();

  static async open({ port, host }: PeerPortSettings, callers: Callers): Promise<PeerListener> {
    const listener = new PeerListener();
    const server = listener.#server;
    server.maxConnections = MAX_CONNECTIONS;
    server.on('connection', (socket) => void listener.#accept(new FrameSocket(socket), callers));
    // Behind NAT, the address that the others use is not one of this machine's.
    await listenOn(server, port, isIP(host ?? '') ? host : undefined)
      .catch((error) => (error.code === 'EADDRNOTAVAIL' ? listenOn(server, port, undefined) : Promise.reject(error)))
      .catch((error: Error) => {
        throw new Error(`cannot listen on the peer port: ${error.message}`);
      });
    // Running out of file descriptors fails one accept, and must not end the process.
    server.on('error', () => undefined);
    return listener;
  }

  get port(): number {
    return (this.#server.address() as AddressInfo | null)?.port ?? 0;
  }

  get address(): string | undefined {
    return (this.#server.address() as AddressInfo | null)?.address;
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) {
      socket.close();
    }
  }

  async #accept(socket: FrameSocket, callers: Callers): Promise<void> {
    const [oldest] = this.#unproved;
    if (oldest && this.#unproved.size >= MAX_UNPROVED) {
      this.#unproved.delete(oldest);
      oldest.close();
    }
    this.#sockets.add(socket);
    this.#unproved.add(socket);
    const proved = (): void => void this.#unproved.delete(socket);
    void socket.closed.then(() => this.#sockets.delete(socket) && proved());

    const theirs = await readHello(socket);
    if (theirs && callers.welcomes(theirs)) {
      callers.serve({ socket, isCaller: false, ownNonce: sendHello(socket), theirs }, proved);
    } else {
      socket.close();
    }
  }
}
