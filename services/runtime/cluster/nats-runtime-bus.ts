import {
  Batcher,
  type PasswordChange,
  type PasswordChangeResult,
  passwordChangeResult,
  type Responder,
  type RuntimeBus,
} from '#bus';
import type { Revision } from '#config';
import type { LoginRecord } from '#events';
import {
  ACTIVE_PRIMARY,
  CallRefusedError,
  type ClusterMember,
  encodeJson,
  NotRunningError,
  PASSWORD_TOPIC,
  QueueWriter,
  tryDecodeJson,
} from '#nats';
import { LoginOutbox } from './login-outbox.ts';

const PASSWORD_TIMEOUT_MS = 5000;

const UNREADABLE_ANSWER: PasswordChangeResult = {
  stored: false,
  cause: 'unavailable',
  detail: "the primary's answer is not understood, so the password may have been changed",
};

type Revisions = Pick<RuntimeBus, 'followRevisions'>;

export class NatsRuntimeBus implements RuntimeBus {
  readonly outbox: LoginOutbox;
  readonly #member: ClusterMember;
  readonly #revisions: Revisions;
  readonly #writer: QueueWriter;
  readonly #topics = new Map<string, Batcher<Uint8Array>>();

  constructor(member: ClusterMember, revisions: Revisions) {
    this.#member = member;
    this.#revisions = revisions;
    this.#writer = new QueueWriter(member.link, member.keyring, member.nodeKey);
    this.outbox = new LoginOutbox(this.#writer, member.logger);
  }

  followRevisions(listener: (revision: Revision) => void): void {
    this.#revisions.followRevisions(listener);
  }

  reportLogin(record: LoginRecord): void {
    this.outbox.add(record);
  }

  async changePassword(change: PasswordChange): Promise<PasswordChangeResult> {
    try {
      const request = encodeJson(change);
      const answer = await this.#member.rpc.ask(ACTIVE_PRIMARY, PASSWORD_TOPIC, request, PASSWORD_TIMEOUT_MS);
      return tryDecodeJson(passwordChangeResult, answer) ?? UNREADABLE_ANSWER;
    } catch (error) {
      const { message } = error as Error;
      const isRefused = error instanceof CallRefusedError || error instanceof NotRunningError;
      const detail = isRefused ? message : `${message}, so the password may have been changed`;
      return { stored: false, cause: 'unavailable', detail };
    }
  }

  reportStatus(section: string, read: () => unknown): void {
    this.#member.sections.set(section, read);
  }

  appendDurably(topic: string, bytes: Uint8Array): Promise<void> {
    const batcher = this.#topics.get(topic) ?? new Batcher((items) => this.#send(topic, items));
    this.#topics.set(topic, batcher);
    return batcher.add(bytes);
  }

  answer(topic: string, responder: Responder): void {
    this.#member.rpc.answer(topic, responder);
  }

  async #send(topic: string, items: readonly Uint8Array[]): Promise<void> {
    for (const batch of this.#writer.batches(items)) {
      await this.#writer.send(topic, batch);
    }
  }
}
