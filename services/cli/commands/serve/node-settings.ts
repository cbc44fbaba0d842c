import { join } from 'node:path';
import type { ClusterSettings, NodeSettings } from '../../../node/index.ts';
import { UsageError } from '../../exit-status.ts';
import type { Port } from './flag-parsers.ts';
import type { ServeFlags } from './flags.ts';

function portNumber(port: Port): number | undefined {
  return port === 'off' ? undefined : port;
}

async function clusterSettings(flags: ServeFlags): Promise<ClusterSettings | undefined> {
  if (flags.role !== 'standalone') {
    // Imported here, so that a standalone server does not load the NATS client.
    return (await import('./cluster-settings.ts')).readClusterSettings(flags.role, flags);
  }
  if (flags.nats || flags.redis) {
    throw new UsageError('--nats and --redis need --role primary or --role runtime');
  }
  return undefined;
}

/** Checks the flags against each other, and reads the files that they name. */
export async function readNodeSettings(flags: ServeFlags): Promise<NodeSettings> {
  return {
    nodeName: flags.nodeName,
    dataDir: flags.data,
    nodeKeyFile: flags.nodeKey ?? join(flags.data, 'node.key'),
    configFile: flags.config,
    jsonLog: flags.json ?? false,
    listen: flags.listen ?? [],
    authPort: portNumber(flags.authPort),
    acctPort: portNumber(flags.acctPort),
    radsecPort: portNumber(flags.radsecPort),
    adminListen: flags.adminListen,
    grpcPort: portNumber(flags.grpcPort),
    webPort: portNumber(flags.webPort),
    metricsPort: portNumber(flags.metricsPort),
    workers: flags.workers,
    ntlmAuth: flags.ntlmAuth,
    drainTimeoutMs: flags.drainTimeout,
    cluster: await clusterSettings(flags),
  };
}
