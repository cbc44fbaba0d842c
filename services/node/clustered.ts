// A standalone server never loads this file, nor NATS and Redis with it.
import type { Logger } from 'pino';
import { InProcessBus } from '#bus';
import { connectMember, readDeploymentPin } from '#nats';
import { loadPrimaryCluster, readNodeKey } from '../primary/index.ts';
import { loadClusterRuntime } from '../runtime/index.ts';
import type { ClusterSettings, NodeSettings } from './settings.ts';
import type { Stop } from './signals.ts';
import type { Wiring } from './wiring.ts';

function warnOfOddSettings({ authPort, configFile }: NodeSettings, cluster: ClusterSettings, logger: Logger): void {
  if (!cluster.redis && authPort !== undefined) {
    logger.warn({
      event: 'cluster',
      outcome: 'no redis',
      detail: 'without --redis, a session resumes only on the node that made it',
    });
  }
  if (cluster.role === 'runtime' && configFile !== undefined) {
    logger.warn({
      event: 'config',
      outcome: 'warning',
      detail: 'a runtime node ignores --config; give it to the primaries',
    });
  }
}

/** A primary or a runtime node, joined to the others by NATS, Redis and their peer ports. */
export async function wireClustered(
  settings: NodeSettings,
  cluster: ClusterSettings,
  logger: Logger,
  stop: Stop,
): Promise<Wiring> {
  const { nodeName, dataDir, nodeKeyFile } = settings;
  const { nats, redis, joinToken, standbyToken, nodeExpiryMs } = cluster;
  warnOfOddSettings(settings, cluster, logger);
  const { startClusterRuntime } = await loadClusterRuntime();
  const primaries = cluster.role === 'primary' ? await loadPrimaryCluster() : undefined;

  const nodeKey = await readNodeKey(dataDir, nodeKeyFile);
  const pin = await readDeploymentPin(nodeKeyFile);
  const member = connectMember(nats, { name: nodeName, nodeKey, keyFile: nodeKeyFile, logger });
  // A primary's own runtime takes its revisions from this bus, and not from NATS.
  const local = new InProcessBus(nodeName);
  const onFatal = stop.fail;
  const primary =
    primaries &&
    new primaries.PrimaryCluster({
      member,
      local,
      joinToken,
      standbyToken,
      nodeExpiryMs,
      stopping: stop.signal,
      onFatal,
    });
  const runtime = await startClusterRuntime({
    member,
    redis,
    store: primary && { bus: local, revisions: primary.storedRevisions, pin },
    joinToken,
    answersRadius: settings.authPort !== undefined,
    peerPort: cluster.peerPort,
    maxStalenessMs: cluster.maxStalenessMs,
    onFatal,
  }).catch(async (error) => {
    await member.link.close();
    throw error;
  });
  const { bus, sessionCache, router, whyTooStale, whyCutOff } = runtime;

  return {
    runtime: { bus, sessionCache, router, whyTooStale, whyCutOff },
    peerPort: runtime.peerPort,
    primary: primary && { bus: primary.bus, cluster: primary },
    clusterVitals: runtime.health,
    start: runtime.start,
    leave: (signal) => runtime.leave(cluster.drainDelayMs, signal),
    flush: () => runtime.flush(),
    async close() {
      await member.link.close();
      await runtime.close();
    },
  };
}
