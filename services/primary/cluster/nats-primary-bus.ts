import type { BatchHandler, NodeReport, PrimaryBus, PrimaryHandlers } from '#cluster';
import type { ClusterNode, Revision } from '#config';
import { ACTIVE_PRIMARY, Calls, type ClusterMember, hex, LOGINS_TOPIC, PASSWORD_TOPIC, QueueReader } from '#nats';
import type { NodeWatch } from './node-watch.ts';

export interface PrimaryBusParts {
  readonly member: ClusterMember;
  readonly watch: NodeWatch;
  /** The runtime in this process. Other nodes have each revision from the stream already. */
  readonly local: Pick<PrimaryBus, 'publishRevision'>;
  nodes(): ClusterNode[];
  isActive(): boolean;
}

function parse<Value>(bytes: Uint8Array): Value {
  return JSON.parse(Buffer.from(bytes).toString());
}

export class NatsPrimaryBus implements PrimaryBus {
  /** Calls that are meant for whichever primary is active. */
  readonly activeCalls: Calls;
  readonly #parts: PrimaryBusParts;
  readonly #readers: QueueReader[] = [];

  constructor(parts: PrimaryBusParts) {
    const { link, keyring } = parts.member;
    this.#parts = parts;
    this.activeCalls = new Calls(link, keyring, ACTIVE_PRIMARY, parts.isActive);
  }

  publishRevision(revision: Revision): Promise<void> {
    return this.#parts.local.publishRevision(revision);
  }

  serve(handlers: PrimaryHandlers): void {
    this.activeCalls.answer(PASSWORD_TOPIC, async (request) =>
      Buffer.from(JSON.stringify(await handlers.changePassword(parse(request)))),
    );
    this.consume(LOGINS_TOPIC, async (batch) => {
      for (const item of batch) {
        handlers.recordLogin(parse(item));
      }
      await handlers.flushLogins();
    });
  }

  nodeReports(): NodeReport[] {
    return this.#parts.nodes().flatMap((node) => this.#parts.watch.of(node) ?? []);
  }

  consume(topic: string, handler: BatchHandler): void {
    const { member, nodes } = this.#parts;
    const isMember = (key: string): boolean => nodes().some(({ signingKey }) => signingKey === key);
    this.#readers.push(
      new QueueReader({ ...member, ownKey: hex(member.nodeKey.publicKey.signing), isMember }, topic, handler),
    );
  }

  askNode(node: string, topic: string, request: Uint8Array, timeoutMs: number): Promise<Uint8Array> {
    return this.#parts.member.calls.ask(node, topic, request, timeoutMs);
  }

  close(): void {
    for (const reader of this.#readers) {
      reader.stop();
    }
  }
}
