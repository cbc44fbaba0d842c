// The composition root: starts this process's roles, and stops them in order.
import { readFileSync } from 'node:fs';
import { NodeKey } from '#keystore';
import { startPrimary } from '../primary/index.ts';
import { type Runtime, startRuntime } from '../runtime/index.ts';
import { createLogger } from './logger.ts';
import { startMonitoring } from './monitoring.ts';
import { startProbeServer } from './probe-server.ts';
import type { NodeSettings } from './settings.ts';
import { watchForStop } from './signals.ts';
import { wireStandalone } from './standalone.ts';
import type { Wiring } from './wiring.ts';

/** A standalone primary writes the key file at its first start, so it is read when it is first needed. */
function lazyNodeKey(file: string): () => NodeKey {
  let key: NodeKey | undefined;
  return () => {
    key ??= NodeKey.parse(readFileSync(file, 'utf8'), file);
    return key;
  };
}

/** A node that waits for its cluster, as after the loss of a volume, also says what it waits for. */
function whyUnready(runtime: Runtime, wiring: Wiring): string | undefined {
  const cause = runtime.whyUnready();
  if (!cause || runtime.revision() > 0) {
    return cause;
  }
  const { natsProblem, revisionProblem } = wiring.clusterVitals() ?? {};
  const waiting = natsProblem ? `NATS: ${natsProblem}` : (wiring.primary?.cluster?.problem ?? revisionProblem);
  return waiting ? `${cause}: ${waiting}` : cause;
}

/** Resolves once the node has stopped. */
export async function runNode(settings: NodeSettings): Promise<void> {
  const { nodeName, nodeKeyFile, listen, adminListen, ntlmAuth, cluster } = settings;
  const logger = createLogger(settings.jsonLog);
  const stop = watchForStop();
  const wiring = cluster
    ? await (await import('./clustered.ts')).wireClustered(settings, cluster, logger, stop)
    : wireStandalone(settings);
  const started: { close(): unknown }[] = [];
  try {
    const runtime = await startRuntime({
      ...wiring.runtime,
      nodeName,
      nodeKey: lazyNodeKey(nodeKeyFile),
      listen,
      authPort: settings.authPort,
      acctPort: settings.acctPort,
      radsecPort: settings.radsecPort,
      workers: settings.workers,
      ntlmAuth,
      logger,
    });
    started.push(runtime, { close: () => wiring.flush() });
    wiring.start(runtime);
    const metrics = startMonitoring(cluster?.role ?? 'standalone', runtime, wiring);

    // Before the primary, which may wait long for its cluster, and is healthy meanwhile.
    const probes =
      settings.metricsPort === undefined
        ? undefined
        : await startProbeServer(adminListen, settings.metricsPort, {
            whyUnready: () => whyUnready(runtime, wiring),
            warning: () => wiring.clusterVitals()?.cutOffProblem,
            metrics,
          });
    started.push(...(probes ? [probes] : []));

    if (wiring.primary) {
      const primary = await startPrimary({
        ...wiring.primary,
        dataDir: settings.dataDir,
        nodeName,
        nodeKeyFile,
        configFile: settings.configFile,
        listen,
        ntlmAuth,
        adminListen,
        grpcPort: settings.grpcPort,
        webPort: settings.webPort,
        logger,
      });
      started.push(primary);
    }

    logger.info({
      event: 'started',
      node: nodeName,
      authPort: runtime.authPort,
      acctPort: runtime.acctPort,
      radsecPort: runtime.radsecPort,
      metricsPort: probes?.port,
      peerPort: wiring.peerPort,
    });
    await stop.requested;
    if (stop.failure) {
      throw stop.failure;
    }
    logger.info({ event: 'stopping', node: nodeName });
    await runtime.drain(settings.drainTimeoutMs, stop.secondSignal);
    await wiring.leave(stop.secondSignal);
  } catch (error) {
    if (stop.failure || (error as Error).name !== 'AbortError') {
      throw stop.failure ?? error;
    }
  } finally {
    // The runtime goes first, so that its last events reach the primary's history.
    for (const part of started) {
      await part.close();
    }
    await wiring.close();
  }
}
