import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** Stands between one node and a server, so that a test can cut that one path. */
export interface TcpRelay {
  readonly port: number;
  /** Nothing passes and nothing is refused, as when a cable is pulled. */
  cut(): void;
  mend(): void;
  close(): void;
}

export async function startRelay(target: number): Promise<TcpRelay> {
  const sockets = new Set<Socket>();
  let isCut = false;
  const dropAll = (): void => {
    for (const socket of sockets) {
      socket.destroy();
    }
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: target, host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from);
      from.on('data', (bytes) => isCut || to.write(bytes)).on('error', () => {});
      from.on('close', () => sockets.delete(from) && (isCut || to.end()));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    cut() {
      isCut = true;
    },
    mend() {
      // Bytes were lost, so no connection from before is sound.
      if (isCut) {
        dropAll();
      }
      isCut = false;
    },
    close() {
      server.close();
      dropAll();
    },
  };
}
