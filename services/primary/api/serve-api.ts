import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { managementPin, writeAdminFile } from '../admins/local-access.ts';
import { builtInManagementTls, managementTls } from '../certificates/management.ts';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import type { Dispatcher } from './dispatcher.ts';
import { listenGrpc } from './grpc-listener.ts';

export interface ApiOptions {
  readonly host: string;
  readonly port: number | undefined;
  readonly nodeName: string;
  readonly adminFile: string;
  readonly localBearer: string;
  readonly revisions: RevisionWriter;
  readonly dispatcher: Dispatcher;
  /** Runs before each call. */
  readonly catchUp: () => Promise<void>;
  readonly logger: Logger;
}

/** The address at which a client on this machine can connect. */
export function localAddress({ address, port, family }: AddressInfo): string {
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  return family === 'IPv6' ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Opens the gRPC port, and updates its certificate whenever the management certificate changes. */
export async function serveApi(options: ApiOptions): Promise<{ close(): Promise<void> }> {
  const { host, port, nodeName, adminFile, localBearer, revisions, dispatcher, catchUp, logger } = options;
  const certificates = {
    tls: managementTls(revisions.state, nodeName),
    pinned: builtInManagementTls(revisions.state),
  };
  const listener =
    port === undefined ? undefined : await listenGrpc({ host, port, ...certificates, dispatcher, catchUp, logger });
  const address = listener ? localAddress(listener.address) : '';
  // A full disk must not stop the server from starting.
  await writeAdminFile(adminFile, address, managementPin(revisions.state), localBearer).catch((error: Error) => {
    logger.error({ event: 'store', detail: `cannot write ${adminFile}, which --data needs: ${error.message}` });
  });
  revisions.onRevision((state, edits) => {
    if (edits.some(({ kind }) => kind === 'localCertificates')) {
      listener?.setCertificate(managementTls(state, nodeName));
    }
  });
  if (listener) {
    logger.info({ event: 'listening', service: 'grpc', address });
  }
  return { close: async () => listener?.close() };
}
