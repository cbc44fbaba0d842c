import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';

const ADDRESS = /^(?:\[([0-9a-f:.]+)\]|([\w.-]{1,253})):(\d{1,5})$/i;

/** Undefined unless the text is HOST:PORT. */
export function splitAddress(text: string): { host: string; port: number } | undefined {
  const [, bracketed, plain, digits] = ADDRESS.exec(text) ?? [];
  const [host, port] = [bracketed ?? plain, Number(digits)];
  return host && port >= 1 && port <= 65_535 ? { host, port } : undefined;
}

/** Undefined unless the two make a valid address. */
export function joinAddress(host: string, port: number): string | undefined {
  const text = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  return splitAddress(text) && text;
}

export function isLoopback(host: string): boolean {
  return host === '::1' || host.startsWith('127.');
}

/** Connecting a UDP socket sends nothing, but makes the kernel choose a route, and so a source address. */
async function sourceAddressTo(server: string): Promise<string> {
  const { host, port } = splitAddress(server) ?? { host: server, port: 1 };
  const { address, family } = await lookup(host);
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  try {
    socket.connect(port, address);
    await once(socket, 'connect');
    return socket.address().address;
  } finally {
    socket.close();
  }
}

/** This machine's address on the way to the first of these servers to which it has a route. */
export async function ownAddressTowards(servers: readonly string[]): Promise<string | undefined> {
  for (const server of servers) {
    const address = await sourceAddressTo(server).catch(() => undefined);
    if (address !== undefined) {
      return address;
    }
  }
  return undefined;
}
