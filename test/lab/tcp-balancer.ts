import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A TCP load balancer on loopback, which gives each connection to the next of its targets. */
export class TcpBalancer {
  targets: number[];
  /** The target of each connection so far. */
  readonly chosen: number[] = [];
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer({ noDelay: true }, (client) => this.#join(client));

  private constructor(targets: number[]) {
    this.targets = targets;
  }

  static async over(targets: number[]): Promise<TcpBalancer> {
    const balancer = new TcpBalancer(targets);
    await once(balancer.#server.listen(0, '127.0.0.1'), 'listening');
    return balancer;
  }

  get port(): number {
    return (this.#server.address() as AddressInfo).port;
  }

  /** A browser keeps one connection for all its requests, so only this moves it to another target. */
  moveTo(...targets: number[]): void {
    this.targets = targets;
    for (const socket of this.#sockets) {
      socket.destroy();
    }
  }

  close(): void {
    this.moveTo();
    this.#server.close();
  }

  #join(client: Socket): void {
    const port = this.targets[this.chosen.length % this.targets.length];
    if (port === undefined) {
      client.destroy();
      return;
    }
    this.chosen.push(port);
    const upstream = connect({ host: '127.0.0.1', port, noDelay: true });
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ] as const) {
      this.#sockets.add(socket);
      socket.pipe(other);
      socket.on('error', () => socket.destroy());
      socket.on('close', () => {
        this.#sockets.delete(socket);
        other.destroy();
      });
    }
  }
}
