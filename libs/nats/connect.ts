import { once } from 'node:events';
import { createConnection, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import {
  type ConnectionOptions,
  type NatsConnection,
  NatsConnectionImpl,
  setTransportFactory,
  type TlsOptions,
} from '@nats-io/transport-node';
import { NodeTransport, nodeResolveHost } from '@nats-io/transport-node/lib/node_transport.js';

/**
 * The client's own transport leaves its socket open when an attempt times out. A frozen server would cost one for each
 * attempt, and they would keep the process from ending.
 */
class ClosingTransport extends NodeTransport {
  #dialled: Socket | undefined;

  override async dial({ hostname, port }: { hostname: string; port: number }): Promise<Socket> {
    this.#dialled = createConnection({ host: hostname, port, noDelay: true });
    await once(this.#dialled, 'connect');
    return this.#dialled;
  }

  /** Without TLS options, as when only the server asks for TLS, Node would expect "localhost" of an IP address. */
  override startTLS(): Promise<TLSSocket> {
    const tls = this.options.tls ?? ({ host: this.#dialled?.remoteAddress } as TlsOptions);
    this.options = { ...this.options, tls };
    return super.startTLS();
  }

  override close(error?: Error): Promise<void> {
    if (!this.connected) {
      this.#dialled?.destroy();
    }
    return super.close(error);
  }
}

export function connect(options: ConnectionOptions): Promise<NatsConnection> {
  setTransportFactory({ factory: () => new ClosingTransport(), dnsResolveFn: nodeResolveHost });
  return NatsConnectionImpl.connect(options);
}
