import {
  type BatchHandler,
  type NodeReport,
  type PrimaryBus,
  type PrimaryHandlers,
  passwordChange,
  reportedLogin,
} from '#bus';
import type { ClusterNode, Revision } from '#config';
import {
  ACTIVE_PRIMARY,
  type ClusterMember,
  decodeJson,
  encodeJson,
  hex,
  LOGINS_TOPIC,
  NodeRpc,
  PASSWORD_TOPIC,
  QueueReader,
  StreamKeeper,
  tryDecodeJson,
} from '#nats';
import type { NodeMonitor } from './members/node-monitor.ts';

export interface PrimaryBusParts {
  readonly member: ClusterMember;
  readonly monitor: NodeMonitor;
  /** The bus to the runtime in this process. Other nodes get each revision from the revision stream. */
  readonly local: Pick<PrimaryBus, 'publishRevision'>;
  nodes(): ClusterNode[];
  isActive(): boolean;
}

export class NatsPrimaryBus implements PrimaryBus {
  readonly streams: StreamKeeper;
  readonly #activePrimaryRpc: NodeRpc;
  readonly #parts: PrimaryBusParts;
  readonly #readers: QueueReader[] = [];

  constructor(parts: PrimaryBusParts) {
    const { link, keyring } = parts.member;
    this.#parts = parts;
    this.streams = new StreamKeeper(link, parts.isActive);
    this.#activePrimaryRpc = new NodeRpc(link, keyring, { name: ACTIVE_PRIMARY, isListening: parts.isActive });
  }

  publishRevision(revision: Revision): Promise<void> {
    return this.#parts.local.publishRevision(revision);
  }

  serve(handlers: PrimaryHandlers): void {
    this.#activePrimaryRpc.answer(PASSWORD_TOPIC, async (request) =>
      encodeJson(await handlers.changePassword(decodeJson(passwordChange, request))),
    );
    this.consume(LOGINS_TOPIC, async (batch) => {
      const records = batch.flatMap((item) => tryDecodeJson(reportedLogin, item) ?? []);
      if (records.length < batch.length) {
        const detail = `${batch.length - records.length} logins in the queue are not understood`;
        this.#parts.member.logger.warn({ event: 'cluster', outcome: 'record refused', detail });
      }
      for (const record of records) {
        handlers.recordLogin(record);
      }
      await handlers.flushLogins();
    });
  }

  nodeReports(): NodeReport[] {
    return this.#parts.nodes().flatMap((node) => this.#parts.monitor.lastReportOf(node) ?? []);
  }

  consume(topic: string, handler: BatchHandler): void {
    const { member, nodes } = this.#parts;
    const isMember = (key: string): boolean => nodes().some(({ signingKey }) => signingKey === key);
    this.#readers.push(
      new QueueReader({ ...member, ownKey: hex(member.nodeKey.publicKey.signing), isMember }, topic, handler),
    );
  }

  askNode(node: string, topic: string, request: Uint8Array, timeoutMs: number): Promise<Uint8Array> {
    return this.#parts.member.rpc.ask(node, topic, request, timeoutMs);
  }

  close(): void {
    this.streams.stop();
    for (const reader of this.#readers) {
      reader.stop();
    }
  }
}
