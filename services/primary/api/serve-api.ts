import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { managementCredential, managementPin, writeAdminFile } from '../admins/local-access.ts';
import type { Ledger } from '../ledger.ts';
import type { Dispatcher } from './dispatcher.ts';
import { listenGrpc } from './grpc-listener.ts';

export interface ApiOptions {
  readonly host: string;
  readonly port: number | undefined;
  readonly adminFile: string;
  readonly localBearer: string;
  readonly ledger: Ledger;
  readonly dispatcher: Dispatcher;
  readonly logger: Logger;
}

/** Where a client on this machine connects. */
export function localAddress({ address, port, family }: AddressInfo): string {
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  return family === 'IPv6' ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Opens the gRPC port, and keeps it and admin.json in step with the management certificate. */
export async function serveApi(options: ApiOptions): Promise<{ close(): Promise<void> }> {
  const { host, port, adminFile, localBearer, ledger, dispatcher, logger } = options;
  const credential = managementCredential(ledger.state);
  const listener = port === undefined ? undefined : await listenGrpc({ host, port, credential, dispatcher, logger });
  const address = listener ? localAddress(listener.address) : '';
  // A full disk must not keep logins from starting.
  const announce = (): Promise<void> =>
    writeAdminFile(adminFile, address, managementPin(ledger.state), localBearer).catch((error: Error) => {
      logger.error({ event: 'store', detail: `cannot write ${adminFile}, which --data needs: ${error.message}` });
    });
  await announce();
  ledger.onRevision(async (state, edits) => {
    if (edits.some(({ kind }) => kind === 'managementCertificate')) {
      listener?.setCredential(managementCredential(state));
      await announce();
    }
  });
  if (listener) {
    logger.info({ event: 'listening', service: 'grpc', address });
  }
  return { close: async () => listener?.close() };
}
