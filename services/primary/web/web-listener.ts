import { once } from 'node:events';
import { createSecureServer, type Http2ServerRequest, type Http2ServerResponse } from 'node:http2';
import type { AddressInfo, Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import type { Logger } from 'pino';

const MAX_CONNECTIONS = 256;
/** Keeps one host from using up all the connections. */
const CONNECTIONS_PER_ADDRESS = MAX_CONNECTIONS / 2;
const CALLS_PER_CONNECTION = 32;
const HANDSHAKE_MS = 10_000;
/** The console calls more often than this while it is open. */
const SILENCE_MS = 120_000;

/** With HTTP/1.1 the arguments are node:http's classes, which have the same members. */
export type RequestHandler = (request: Http2ServerRequest, response: Http2ServerResponse) => void | Promise<void>;

export interface WebListenerOptions {
  readonly host: string;
  readonly port: number;
  readonly tls: SecureContextOptions;
  /** Called at the first request. */
  readonly loadHandler: () => Promise<RequestHandler>;
  readonly logger: Logger;
}

export interface WebListener {
  readonly address: AddressInfo;
  /** Applies to new connections. */
  setCertificate(certificate: SecureContextOptions): void;
  close(): void;
}

/** HTTP/2, because each open live log holds a stream, and a browser allows only six connections of HTTP/1.1. */
export async function listenWeb(options: WebListenerOptions): Promise<WebListener> {
  const { host, port, tls, loadHandler, logger } = options;
  const server = createSecureServer({
    ...tls,
    allowHTTP1: true,
    handshakeTimeout: HANDSHAKE_MS,
    noDelay: true,
    settings: { maxConcurrentStreams: CALLS_PER_CONNECTION },
  });
  const sockets = new Set<Socket>();
  let handler: Promise<RequestHandler> | undefined;

  server.maxConnections = MAX_CONNECTIONS;
  server.setTimeout(SILENCE_MS);
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    if ([...sockets].filter((other) => other.remoteAddress === socket.remoteAddress).length > CONNECTIONS_PER_ADDRESS) {
      socket.destroy();
    }
  });
  server.on('tlsClientError', (_error, socket) => socket.destroy());
  server.on('request', (request, response) => {
    handler ??= loadHandler().catch((error: unknown) => {
      // The next request tries again, because the cause may be temporary, such as a lack of file descriptors.
      handler = undefined;
      throw error;
    });
    handler
      .then((handle) => handle(request, response))
      .catch((err: unknown) => {
        logger.error({ event: 'error', err });
        response.destroy();
      });
  });
  await once(server.listen(port, host), 'listening').catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'the port is in use; choose another --web-port' : error.message;
    throw new Error(`cannot serve the console on ${host}, port ${port}: ${cause}`);
  });
  server.on('error', (err) => logger.error({ event: 'error', err }));

  return {
    address: server.address() as AddressInfo,
    setCertificate: (next) => server.setSecureContext(next),
    close() {
      server.close();
      for (const socket of sockets) {
        socket.destroy();
      }
    },
  };
}
