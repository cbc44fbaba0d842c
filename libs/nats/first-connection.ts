import type { ConnectionOptions, NatsConnection } from '@nats-io/transport-node';
import { connect } from './connect.ts';

function hostOf(server: string): string | undefined {
  return URL.parse(`http://${server}`)?.host;
}

/**
 * The NATS client forgets for good each server that fails before its first connection, and so could never fail over to
 * a server that was down when this node started. If it skipped any, it connects again, with the working one first.
 */
export async function connectKeepingServers(options: ConnectionOptions): Promise<NatsConnection> {
  const listed = [options.servers ?? []].flat();
  if (listed.length === 1) {
    return connect(options);
  }
  let first = Math.floor(Math.random() * listed.length);
  for (let tries = 0; tries <= listed.length; tries++) {
    const servers = [...listed.slice(first), ...listed.slice(0, first)];
    const connection = await connect({ ...options, servers, noRandomize: true });
    const position = servers.findIndex((server) => hostOf(server) === hostOf(connection.getServer()));
    if (position <= 0) {
      return connection;
    }
    await connection.close();
    first = (first + position) % listed.length;
  }
  throw new Error('no server accepts two connections in a row');
}
