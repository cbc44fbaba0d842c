import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type NetConnectOpts, type Socket } from 'node:net';

/** `hung` swallows every request. `down` closes each connection. `cut` passes nothing either way, like a pulled cable. */
type RelayState = 'up' | 'hung' | 'down' | 'cut';

/** Stands between eapwarden and a TCP server, so that a test can slow, hang or cut that one link. */
export class Relay {
  #state: RelayState = 'up';
  /** Delays everything that the server sends. */
  delayMs = 0;
  /** How many connections it has accepted, and the ones that are still open. */
  accepted = 0;
  readonly open = new Set<Socket>();
  /** How many chunks from clients it did not pass on. */
  held = 0;
  /** Called with each chunk that a client sends. */
  onRequest: ((bytes: Buffer) => void) | undefined;
  /** Each socket, with the address of the client that it serves. */
  readonly #sockets = new Map<Socket, string | undefined>();
  readonly #cutClients = new Set<string | undefined>();
  readonly #server = createServer({ noDelay: true });

  static async to(target: NetConnectOpts, host = '127.0.0.1'): Promise<Relay> {
    const relay = new Relay();
    relay.#server.on('connection', (client) => relay.#join(client, connect({ ...target, noDelay: true })));
    await once(relay.#server.listen(0, host).unref(), 'listening');
    return relay;
  }

  get port(): number {
    return (this.#server.address() as AddressInfo).port;
  }

  set state(state: RelayState) {
    // Bytes are lost during a cut, so every connection from before it is closed when it ends.
    const wasCut = this.#state === 'cut' && state !== 'cut';
    this.#state = state;
    for (const socket of state === 'down' || wasCut ? this.#sockets.keys() : []) {
      socket.destroy();
    }
  }

  /** Like the state `cut`, for the clients at one address. */
  setCut(address: string, isCut: boolean): void {
    if (isCut) {
      this.#cutClients.add(address);
    } else if (this.#cutClients.delete(address)) {
      for (const [socket] of [...this.#sockets].filter(([, client]) => client === address)) {
        socket.destroy();
      }
    }
  }

  close(): void {
    this.state = 'down';
    this.#server.close();
  }

  #join(client: Socket, upstream: Socket): void {
    const { remoteAddress } = client;
    this.accepted++;
    this.open.add(client);
    client.on('close', () => this.open.delete(client));
    this.#closeWith(client, upstream, remoteAddress);
    this.#closeWith(upstream, client, remoteAddress);
    client.on('data', (bytes) => {
      this.onRequest?.(bytes);
      if (this.#state === 'up' && !this.#isCut(remoteAddress)) {
        upstream.write(bytes);
      } else {
        this.held++;
      }
    });
    const answer = (bytes: Buffer): unknown => this.#isCut(remoteAddress) || client.write(bytes);
    // A shortened delay must not let later bytes overtake those that wait.
    const delayed: Buffer[] = [];
    upstream.on('data', (bytes) => {
      if (this.delayMs === 0 && delayed.length === 0) {
        answer(bytes);
        return;
      }
      delayed.push(bytes);
      setTimeout(() => answer(delayed.shift() as Buffer), this.delayMs);
    });
    if (this.#state === 'down') {
      client.destroy();
    }
  }

  #isCut(client: string | undefined): boolean {
    return this.#state === 'cut' || this.#cutClients.has(client);
  }

  #closeWith(socket: Socket, other: Socket, client: string | undefined): void {
    this.#sockets.set(socket, client);
    socket.on('error', () => {});
    socket.on('close', () => {
      this.#sockets.delete(socket);
      if (!this.#isCut(client)) {
        other.destroySoon();
      }
    });
  }
}
