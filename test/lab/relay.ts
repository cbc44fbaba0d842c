import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type NetConnectOpts, type Socket } from 'node:net';

/** Stands between eapwarden and a directory, so that a test can slow, hang or cut the link. */
export class Relay {
  /** `hung` swallows every request. `down` cuts each connection. */
  #state: 'up' | 'hung' | 'down' = 'up';
  /** Added to every answer. */
  delayMs = 0;
  /** Connections so far, and those open now. */
  accepted = 0;
  readonly open = new Set<Socket>();
  /** Pieces of requests that arrived while it was hung. */
  held = 0;
  /** Sees each piece of a request. */
  onRequest: ((bytes: Buffer) => void) | undefined;
  readonly #server = createServer({ noDelay: true });

  static async to(target: NetConnectOpts): Promise<Relay> {
    const relay = new Relay();
    relay.#server.on('connection', (client) => relay.#join(client, connect({ ...target, noDelay: true })));
    await once(relay.#server.listen(0, '127.0.0.1').unref(), 'listening');
    return relay;
  }

  get port(): number {
    return (this.#server.address() as AddressInfo).port;
  }

  set state(state: 'up' | 'hung' | 'down') {
    this.#state = state;
    for (const client of state === 'down' ? this.open : []) {
      client.destroy();
    }
  }

  close(): void {
    this.state = 'down';
    this.#server.close();
  }

  #join(client: Socket, directory: Socket): void {
    this.accepted++;
    this.open.add(client);
    for (const socket of [client, directory]) {
      socket.on('error', () => {});
    }
    client.on('close', () => {
      this.open.delete(client);
      directory.destroy();
    });
    directory.on('close', () => client.destroy());
    client.on('data', (bytes) => {
      this.onRequest?.(bytes);
      if (this.#state === 'up') {
        directory.write(bytes);
      } else {
        this.held++;
      }
    });
    directory.on('data', (bytes) =>
      this.delayMs > 0 ? setTimeout(() => client.write(bytes), this.delayMs) : client.write(bytes),
    );
    if (this.#state === 'down') {
      client.destroy();
    }
  }
}
