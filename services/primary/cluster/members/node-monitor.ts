import { z } from 'zod';
import { StatusReportSchema } from '#api';
import type { NodeReport } from '#bus';
import { BoundedMap } from '#cache';
import type { ClusterNode } from '#config';
import { type ClusterMember, decode, hex, NODE_SECTION, STATUS_SUBJECT, tryDecodeJson } from '#nats';

const SILENT_MS = 4000;

const reportSections = z.record(z.string(), z.unknown());

/** Stands in for a malformed section, so that the node is listed as degraded and the other nodes are still listed. */
export const UNREADABLE_SECTION = { problem: 'its report is not understood' };

export interface LastReport extends NodeReport {
  readonly version: string;
  readonly stopped: boolean;
  /** When it was received, on the monotonic clock. */
  readonly at: number;
  /** Likewise, for the last report that came through NATS. */
  readonly natsAt: number | undefined;
  readonly stalenessMs: number | undefined;
}

/** The latest status report of each node, by signing key. Every primary subscribes, so a standby has them too. */
export class NodeMonitor {
  readonly #lastReports = new Map<string, LastReport>();
  readonly #heartbeatCounts = new BoundedMap<{ nats: number; direct: number }>(20_000);
  readonly #member: ClusterMember;
  #connectedSince = performance.now();

  constructor(member: ClusterMember) {
    const { link, keyring } = member;
    this.#member = member;
    link.onChange(() => {
      this.#connectedSince = performance.now();
    });
    link.listen(link.subject(STATUS_SUBJECT), ({ subject, data }) => this.#record(keyring.open(data, subject), 'nats'));
    member.onReport = (report) => this.#record(report, 'direct');
  }

  lastReportOf({ signingKey }: ClusterNode): LastReport | undefined {
    return this.#lastReports.get(signingKey);
  }

  isRunning(node: ClusterNode): boolean {
    const lastReport = this.lastReportOf(node);
    return lastReport !== undefined && !lastReport.stopped && performance.now() - lastReport.at < SILENT_MS;
  }

  /** Also true if this primary has not been connected long enough to notice missed heartbeats. */
  mayBeRunning(node: ClusterNode): boolean {
    return !this.lastReportOf(node)?.stopped && this.silenceMs(node) < SILENT_MS;
  }

  /** Unlike `mayBeRunning`, this is false for a node that is heard only over a peer connection. */
  mayBeOnNats(node: ClusterNode): boolean {
    const lastReport = this.lastReportOf(node);
    const since = Math.max(this.#connectedSince, lastReport?.natsAt ?? 0);
    const isNew = Date.now() - Date.parse(node.joined) < SILENT_MS;
    return this.mayBeRunning(node) && (isNew || performance.now() - since < SILENT_MS);
  }

  /** Time since the node's last report, counting only the time in which this primary was connected to NATS. */
  silenceMs(node: ClusterNode): number {
    const since = performance.now() - Math.max(this.#connectedSince, this.lastReportOf(node)?.at ?? 0);
    return this.#member.link.problem === undefined ? Math.min(since, Date.now() - Date.parse(node.joined)) : 0;
  }

  keepOnly(nodes: readonly ClusterNode[]): void {
    const members = new Set(nodes.map(({ signingKey }) => signingKey));
    for (const key of this.#lastReports.keys()) {
      if (!members.has(key)) {
        this.#lastReports.delete(key);
      }
    }
  }

  /** A report usually comes by both paths, and anyone on NATS may repeat an old one. */
  #record(bytes: Uint8Array, path: 'nats' | 'direct'): void {
    const { heartbeat, signingKey, version, sectionsJson } = decode(StatusReportSchema, bytes);
    const counts = (heartbeat && this.#heartbeatCounts.get(heartbeat.instance)) ?? { nats: 0, direct: 0 };
    if (!heartbeat || heartbeat.count <= counts[path]) {
      return;
    }
    this.#heartbeatCounts.set(heartbeat.instance, { ...counts, [path]: heartbeat.count });
    const key = hex(signingKey);
    const at = performance.now();
    const earlier = this.#lastReports.get(key);
    const natsAt = path === 'nats' ? at : earlier?.natsAt;
    if (heartbeat.count > Math.max(counts.nats, counts.direct)) {
      const sections = tryDecodeJson(reportSections, sectionsJson) ?? { [NODE_SECTION]: UNREADABLE_SECTION };
      const { node, leaving: stopped, stalenessMs } = heartbeat;
      this.#lastReports.set(key, { node, version, sections, stopped, stalenessMs, heardAt: Date.now(), at, natsAt });
    } else if (earlier) {
      this.#lastReports.set(key, { ...earlier, natsAt });
    }
  }
}
