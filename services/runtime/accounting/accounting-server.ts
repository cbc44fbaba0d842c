import { ACCOUNTING_TOPIC, encodeEnvelope, whyUnusable } from '#accounting';
import { Drop } from '#events';
import {
  Code,
  checkMessageAuthenticator,
  checkRequestAuthenticator,
  decodePacket,
  encodeReply,
  type Packet,
} from '#radius';
import type { Environment } from '../environment.ts';
import type { NodeState } from '../node-state.ts';
import { type Sender, senderOf } from '../requests/admission.ts';
import { type Answer, dropFor, reply, send } from '../requests/answer.ts';
import { DropLog } from '../requests/drop-log.ts';
import type { Incoming } from '../requests/incoming.ts';

const MAX_PENDING_RECORDS = 8192;
/** A device retries for about this long. After that, nothing shows that the fault remains. */
const PROBLEM_MS = 60_000;

/** Answers Accounting-Request, once the record is durable (RFC 2866 section 2), and Status-Server. */
export class AccountingServer {
  /** Records that wait to be durable. */
  pending = 0;
  readonly #environment: Environment;
  readonly #node: NodeState;
  readonly #drops: DropLog;
  #failure: { detail: string; at: number } | undefined;

  constructor(environment: Environment, node: NodeState) {
    this.#environment = environment;
    this.#node = node;
    this.#drops = new DropLog(environment);
  }

  /** Why the latest record was not stored. */
  get problem(): string | undefined {
    return this.#failure && performance.now() - this.#failure.at < PROBLEM_MS ? this.#failure.detail : undefined;
  }

  /** Never rejects. */
  async receive(incoming: Incoming): Promise<void> {
    send(await this.#answer(incoming).catch(dropFor), incoming, this.#drops);
  }

  async #answer(incoming: Incoming): Promise<Answer> {
    const packet = decodePacket(incoming.bytes);
    const { snapshot } = this.#node;
    if (!snapshot) {
      return new Drop('NOT_READY', 'this node has no configuration yet');
    }
    const sender = senderOf(incoming, snapshot.devices);
    if (sender instanceof Drop) {
      return sender;
    }
    switch (packet.code) {
      case Code.accountingRequest:
        return this.#record(packet, sender, incoming.address);
      case Code.statusServer:
        return this.#status(packet, sender);
      default:
        return new Drop('UNSUPPORTED_PACKET', `code ${packet.code} reached the accounting port`, sender.device.name);
    }
  }

  /** RFC 5997 section 3. */
  #status(packet: Packet, { device, secrets }: Sender): Answer {
    const checks = secrets.map((secret) => checkMessageAuthenticator(packet, secret));
    const secret = secrets[checks.indexOf('valid')];
    if (!secret) {
      const reason = checks[0] === 'absent' ? 'MISSING_MESSAGE_AUTHENTICATOR' : 'BAD_MESSAGE_AUTHENTICATOR';
      return new Drop(reason, `the Status-Server is not signed with the secret of "${device.name}"`, device.name);
    }
    return this.#node.draining
      ? new Drop('NOT_READY', 'this node is stopping', device.name)
      : reply(encodeReply(packet, Code.accountingResponse, [], secret));
  }

  async #record(packet: Packet, { device: { name }, secrets }: Sender, address: string): Promise<Answer> {
    const secret = secrets.find((candidate) => checkRequestAuthenticator(packet, candidate));
    if (!secret) {
      return new Drop('BAD_REQUEST_AUTHENTICATOR', `the record is not signed with the secret of "${name}"`, name);
    }
    const fault = whyUnusable(packet);
    if (fault) {
      return new Drop('MALFORMED_PACKET', fault, name);
    }
    if (this.pending >= MAX_PENDING_RECORDS) {
      return this.#notStored(`${this.pending} records are waiting to be stored`, name);
    }
    const { bus, now } = this.#environment;
    const envelope = encodeEnvelope({ receivedAt: now(), device: name, sender: address, packet: packet.bytes });
    this.pending++;
    try {
      await bus.appendDurably(ACCOUNTING_TOPIC, envelope);
      this.#failure = undefined;
    } catch (error) {
      return this.#notStored((error as Error).message, name);
    } finally {
      this.pending--;
    }
    return reply(encodeReply(packet, Code.accountingResponse, [], secret));
  }

  #notStored(detail: string, device: string): Drop {
    this.#failure = { detail, at: performance.now() };
    return new Drop('ACCOUNTING_NOT_STORED', detail, device);
  }
}
