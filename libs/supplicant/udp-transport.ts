import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { LoginProblem, type Transport } from './options.ts';

export interface UdpOptions {
  readonly host: string;
  readonly port: number;
  /** How long to wait for each reply. Default: 10 s. */
  readonly timeoutMs?: number | undefined;
  readonly sourceAddress?: string | undefined;
}

/** Carries one request at a time. */
export interface UdpTransport {
  readonly send: Transport;
  close(): void;
}

const TRANSMISSIONS = 3;

function exchange(socket: Socket, request: Buffer, { host, port, timeoutMs = 10_000 }: UdpOptions): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let sent = 0;
    const timer = setInterval(transmit, timeoutMs / TRANSMISSIONS);

    function stop(): void {
      clearInterval(timer);
      socket.off('message', receive).off('error', fail);
    }

    function receive(reply: Buffer): void {
      // Any other identifier is a late answer to an earlier request.
      if (reply[1] === request[1]) {
        stop();
        resolve(reply);
      }
    }

    function fail(error: NodeJS.ErrnoException): void {
      stop();
      const refused = error.code === 'ECONNREFUSED';
      reject(new LoginProblem(refused ? `nothing listens on ${host}, UDP port ${port}` : error.message));
    }

    function transmit(): void {
      if (sent++ < TRANSMISSIONS) {
        socket.send(request, (error) => error && fail(error));
        return;
      }
      const causes = `a server is silent if the secret is wrong, or if ${socket.address().address} is not one of its network devices`;
      fail(new LoginProblem(`no reply from ${host}, port ${port}, in ${timeoutMs / 1000} s; ${causes}`));
    }

    socket.on('message', receive).on('error', fail);
    transmit();
  });
}

export async function openUdpTransport(options: UdpOptions): Promise<UdpTransport> {
  const { address, family } = await lookup(options.host).catch(() => {
    throw new LoginProblem(`cannot find the address of ${options.host}`);
  });
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(0, options.sourceAddress), 'listening');
    socket.connect(options.port, address);
    await once(socket, 'connect');
  } catch (error) {
    socket.close();
    throw new LoginProblem(`cannot open a socket to ${options.host}: ${(error as Error).message}`);
  }
  // An ICMP error that comes between requests concerns none of them.
  socket.on('error', () => {});
  return { send: (request) => exchange(socket, request, options), close: () => socket.close() };
}
