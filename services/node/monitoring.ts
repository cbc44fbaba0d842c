import { createRequire } from 'node:module';
import { metricsText, nodeStatus, STATUS_SECTION, statusIn, type Vitals } from '#monitoring';
import type { Runtime } from '../runtime/index.ts';
import type { Wiring } from './wiring.ts';

/** A node that has been silent for longer is down, so its old revision must not count as lag. */
const MAX_SILENCE_MS = 15_000;

/** Reports this node's status to the primary, and returns a function that renders /metrics. */
export function startMonitoring(role: string, runtime: Runtime, wiring: Wiring): () => string {
  const { version }: { version: string } = createRequire(import.meta.url)('#manifest');
  const vitals = (): Vitals => ({
    ...runtime.vitals(),
    cluster: wiring.clusterVitals(),
    streams: wiring.primary?.cluster?.bus.streams.health() ?? [],
  });
  wiring.runtime.bus.reportStatus(STATUS_SECTION, () => nodeStatus(vitals()));
  return () => {
    const now = Date.now();
    const nodeRevisions = new Map<string, number>();
    for (const { node, heardAt, sections } of wiring.primary?.bus.nodeReports() ?? []) {
      const status = statusIn(sections);
      if (status && now - heardAt < MAX_SILENCE_MS) {
        nodeRevisions.set(node, status.revision);
      }
    }
    return metricsText({ version, role, now, counters: runtime.counters, vitals: vitals(), nodeRevisions });
  };
}
