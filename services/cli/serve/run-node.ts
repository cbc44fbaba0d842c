// The composition root: which roles run in this process, and what joins them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { InProcessBus, MemorySessionCache, NodeKey } from '#cluster';
import { startPrimary } from '../../primary/index.ts';
import { startRuntime } from '../../runtime/index.ts';
import { createLogger } from './logger.ts';
import { startProbeServer } from './probe-server.ts';
import { portNumber, type ServeSettings } from './settings.ts';

/** The first signal begins the drain, and a second cuts it short. */
function stopSignals(): { requested: Promise<void>; insisted: AbortSignal } {
  const insistence = new AbortController();
  let seen = false;
  const requested = new Promise<void>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) {
      process.on(signal, () => {
        if (seen) {
          insistence.abort();
        }
        seen = true;
        resolve();
      });
    }
  });
  return { requested, insisted: insistence.signal };
}

export async function runNode(settings: ServeSettings): Promise<void> {
  const { nodeName, adminListen } = settings;
  const logger = createLogger(settings.json ?? false);
  const stop = stopSignals();
  const bus = new InProcessBus(nodeName);
  const nodeKeyFile = settings.nodeKey ?? join(settings.data, 'node.key');
  let nodeKey: NodeKey | undefined;
  const started: { close(): unknown }[] = [];
  try {
    const runtime = await startRuntime({
      nodeName,
      nodeKey() {
        nodeKey ??= NodeKey.parse(readFileSync(nodeKeyFile, 'utf8'), nodeKeyFile);
        return nodeKey;
      },
      listen: settings.listen ?? [],
      authPort: portNumber(settings.authPort),
      acctPort: portNumber(settings.acctPort),
      radsecPort: portNumber(settings.radsecPort),
      workers: settings.workers,
      ntlmAuth: settings.ntlmAuth,
      bus,
      sessionCache: new MemorySessionCache(Date.now),
      logger,
    });
    started.push(runtime);

    const primary = await startPrimary({
      dataDir: settings.data,
      nodeName,
      nodeKeyFile,
      configFile: settings.config,
      listen: settings.listen ?? [],
      ntlmAuth: settings.ntlmAuth,
      adminListen,
      grpcPort: portNumber(settings.grpcPort),
      webPort: portNumber(settings.webPort),
      bus,
      logger,
    });
    started.push(primary);

    const metricsPort = portNumber(settings.metricsPort);
    const probes =
      metricsPort === undefined ? undefined : await startProbeServer(adminListen, metricsPort, runtime.whyUnready);
    started.push(...(probes ? [probes] : []));

    logger.info({
      event: 'started',
      node: nodeName,
      authPort: runtime.authPort,
      acctPort: runtime.acctPort,
      radsecPort: runtime.radsecPort,
      metricsPort: probes?.port,
    });
    await stop.requested;
    logger.info({ event: 'stopping', node: nodeName });
    await runtime.drain(settings.drainTimeout, stop.insisted);
  } finally {
    // The runtime goes first, so that its last events reach the primary's history.
    for (const part of started) {
      await part.close();
    }
  }
}
