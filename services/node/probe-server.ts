import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { METRICS_CONTENT_TYPE } from '#monitoring';

const MAX_CONNECTIONS = 64;
const REQUEST_TIMEOUT_MS = 5000;

export interface ProbeServer {
  readonly port: number;
  close(): void;
}

export interface Probes {
  whyUnready(): string | undefined;
  /** A fault that must not take the node out of the load balancer, because every node may have it. */
  warning(): string | undefined;
  metrics(): string;
}

/** Plain HTTP for orchestrators and balancers. */
export async function startProbeServer(
  host: string,
  port: number,
  { whyUnready, warning, metrics }: Probes,
): Promise<ProbeServer> {
  const server = createServer(
    { requestTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: REQUEST_TIMEOUT_MS },
    (request, response) => {
      const answer = (status: number, text: string): void => {
        response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
      };
      const path = request.url?.split('?')[0];
      if (path === '/healthz') {
        answer(200, 'ok');
      } else if (path === '/readyz') {
        const cause = whyUnready();
        answer(cause ? 503 : 200, cause ?? ['ready', warning()].filter(Boolean).join(', but '));
      } else if (path === '/metrics') {
        response.writeHead(200, { 'content-type': METRICS_CONTENT_TYPE }).end(metrics());
      } else {
        answer(404, 'not found');
      }
    },
  );
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), 'listening').catch((error: Error) => {
    throw new Error(`cannot listen on the metrics port: ${error.message}`);
  });
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
