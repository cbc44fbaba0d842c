import { createRequire } from 'node:module';
import type { MessageInitShape } from '@bufbuild/protobuf';
import { HeartbeatSchema, StatusReportSchema } from '#api';
import { type ClusterMember, decode, encode, NODE_SECTION, STATUS_SUBJECT } from '#nats';
import type { Peers } from './peers.ts';

const HEARTBEAT_SUBJECT = 'heartbeat';
const TICKS_PER_HEARTBEAT = 10;
const { version }: { version: string } = createRequire(import.meta.url)('#manifest');

type HeartbeatFields = MessageInitShape<typeof HeartbeatSchema>;

export interface HeartbeatParts {
  readonly member: ClusterMember;
  readonly peers: Peers;
  /** What the node says of itself, beside its name. */
  describe(): HeartbeatFields;
  /** Sends a heartbeat over the peer connections, and this report to the primaries among them. */
  announce(report: Uint8Array): void;
}

/** Sends heartbeats to peers and status reports to the primaries, by both paths, every second and soon after a change. */
export class HeartbeatSender {
  readonly #parts: HeartbeatParts;
  #count = 0;
  #ticksLeft = 0;
  #lastSent = '';
  #left = false;

  constructor(parts: HeartbeatParts) {
    const { member, peers } = parts;
    const { link, keyring } = member;
    this.#parts = parts;
    link.listen(link.subject(HEARTBEAT_SUBJECT), ({ subject, data }) => {
      const heartbeat = decode(HeartbeatSchema, keyring.open(data, subject));
      if (heartbeat.instance !== link.instance) {
        peers.recordHeartbeat(heartbeat);
      }
    });
    peers.watchers.push((_peer, isNew) => {
      this.#ticksLeft = isNew ? 0 : this.#ticksLeft;
    });
    link.onChange(() => this.#sendHeartbeat());
  }

  /** Each has a higher count than the one before. */
  next(): HeartbeatFields {
    const { link, name } = this.#parts.member;
    const own = { instance: link.instance, node: name, count: ++this.#count, leaving: this.#left };
    return Object.assign(this.#parts.describe(), own);
  }

  tick(): void {
    const summary = JSON.stringify(this.#parts.member.sections.get(NODE_SECTION)?.());
    if (--this.#ticksLeft <= 0 || summary !== this.#lastSent) {
      this.#lastSent = summary;
      this.#sendHeartbeat();
    }
  }

  leave(): void {
    this.#left = true;
    this.#sendHeartbeat();
  }

  #sendHeartbeat(): void {
    const { member, announce } = this.#parts;
    const { link, keyring, nodeKey } = member;
    if (keyring.isEmpty) {
      return;
    }
    this.#ticksLeft = TICKS_PER_HEARTBEAT;
    const heartbeat = this.next();
    const fields = { heartbeat, version, signingKey: nodeKey.publicKey.signing, sectionsJson: this.#readSections() };
    const report = encode(StatusReportSchema, fields);
    const messages = { [HEARTBEAT_SUBJECT]: encode(HeartbeatSchema, heartbeat), [STATUS_SUBJECT]: report };
    for (const [rest, bytes] of Object.entries(messages)) {
      link.send(link.subject(rest), keyring.seal(bytes, link.subject(rest)));
    }
    announce(report);
    member.onReport?.(report);
  }

  /** A section that throws is left out, so that the heartbeat is still sent. */
  #readSections(): string {
    const entries = [...this.#parts.member.sections].flatMap(([name, read]) => {
      try {
        return [[name, read()]];
      } catch {
        return [];
      }
    });
    return JSON.stringify(Object.fromEntries(entries));
  }
}
