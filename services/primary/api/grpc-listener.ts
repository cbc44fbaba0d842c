import { once } from 'node:events';
import type { AddressInfo, Socket } from 'node:net';
import { createSecureContext, createServer, type SecureContextOptions, type TLSSocket } from 'node:tls';
import type { Logger } from 'pino';
import { PINNED_PROTOCOL } from '#api';
import type { GrpcParts, GrpcServer } from './grpc-server.ts';

const MAX_CONNECTIONS = 128;
const HANDSHAKE_MS = 10_000;
const GRACE_MS = 1000;

export interface GrpcListenerOptions extends GrpcParts {
  readonly host: string;
  readonly port: number;
  readonly tls: SecureContextOptions;
  /** The built-in certificate, served to a client that offers PINNED_PROTOCOL. */
  readonly pinned: SecureContextOptions;
  readonly logger: Logger;
}

export interface GrpcListener {
  readonly address: AddressInfo;
  /** Applies to new connections. */
  setCertificate(certificate: SecureContextOptions): void;
  close(): Promise<void>;
}

/**
 * Terminates TLS outside gRPC, so that the certificate can change, and gRPC (20 MB) is loaded only at the first
 * connection.
 */
export async function listenGrpc(options: GrpcListenerOptions): Promise<GrpcListener> {
  const { host, port, tls, logger } = options;
  const pinned = createSecureContext(options.pinned);
  const listener = createServer({
    ...tls,
    ALPNCallback({ protocols }) {
      if (protocols.includes(PINNED_PROTOCOL)) {
        (this as unknown as TLSSocket).setKeyCert(pinned);
      }
      return protocols.find((protocol) => protocol === 'h2');
    },
    handshakeTimeout: HANDSHAKE_MS,
    noDelay: true,
  });
  const sockets = new Set<Socket>();
  let server: Promise<GrpcServer> | undefined;

  listener.maxConnections = MAX_CONNECTIONS;
  listener.on('connection', (socket: Socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  listener.on('tlsClientError', (_error, socket) => socket.destroy());
  listener.on('secureConnection', (socket) => {
    socket.on('error', () => socket.destroy());
    server ??= import('./grpc-server.ts').then(({ createGrpcServer }) => createGrpcServer(options));
    server
      .then((loaded) => socket.destroyed || loaded.accept(socket))
      .catch((err: unknown) => {
        logger.error({ event: 'error', err });
        socket.destroy();
      });
  });
  await once(listener.listen(port, host), 'listening').catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'the port is in use; choose another --grpc-port' : error.message;
    throw new Error(`cannot serve the API on ${host}, port ${port}: ${cause}`);
  });
  listener.on('error', (err) => logger.error({ event: 'error', err }));

  return {
    address: listener.address() as AddressInfo,
    setCertificate: (next) => listener.setSecureContext(next),
    async close() {
      listener.close();
      await server?.then((loaded) => loaded.close(GRACE_MS)).catch(() => undefined);
      for (const socket of sockets) {
        socket.destroy();
      }
    },
  };
}
