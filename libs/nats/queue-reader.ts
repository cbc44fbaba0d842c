import { AckPolicy, type ConsumerMessages, JetStreamApiCodes, type JsMsg } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { Logger } from 'pino';
import { type QueuedBatch, QueuedBatchSchema, SignedMessageSchema } from '#api';
import { Batcher, type BatchHandler } from '#bus';
import { BoundedMap } from '#cache';
import { type Keyring, UnknownKeyError } from '#keystore';
import type { NatsLink } from './link.ts';
import { BATCH_PURPOSE, queueOf, queueSubject } from './queue-writer.ts';
import { isSignedWith } from './revision-stream-format.ts';
import { hasCode } from './stream-info.ts';
import { ensureStream } from './streams.ts';
import { decode, hex } from './wire.ts';

const CHECK_MS = 2000;
const ACK_WAIT_MS = 10_000;
const IN_FLIGHT = 64;
const KEY_ATTEMPTS = 10;
const OWNER_DIGITS = 16;

export interface QueueParts {
  readonly link: NatsLink;
  readonly keyring: Keyring;
  /** This primary's signing key, in hexadecimal. */
  readonly ownKey: string;
  readonly logger: Logger;
  isMember(signingKey: string): boolean;
}

/** The prefix of the names of one primary's JetStream consumers. */
export function consumerPrefix(signingKey: string): string {
  return `${signingKey.slice(0, OWNER_DIGITS)}-`;
}

/** Consumes one topic for one primary. Each primary has its own consumer, so a standby also gets the history. */
export class QueueReader {
  readonly #parts: QueueParts;
  readonly #topic: string;
  readonly #handler: BatchHandler;
  readonly #handledIds = new BoundedMap<true>(100_000);
  readonly #batcher = new Batcher<QueuedBatch>((batches) => this.#handleNew(batches), IN_FLIGHT);
  #running: { messages: ConsumerMessages; created: string } | undefined;
  #stopped = false;

  constructor(parts: QueueParts, topic: string, handler: BatchHandler) {
    this.#parts = parts;
    this.#topic = topic;
    this.#handler = handler;
    void this.#keepRunning();
  }

  stop(): void {
    this.#stopped = true;
    this.#running?.messages.stop();
  }

  /** JetStream can lose the consumer at any time without an error, so this checks it regularly. */
  async #keepRunning(): Promise<void> {
    const { link } = this.#parts;
    while (!this.#stopped && !link.closed.aborted) {
      const healthy = await this.#ensureConsumer().then(
        () => true,
        () => false,
      );
      await link.pause(healthy ? CHECK_MS : CHECK_MS / 4);
    }
    this.stop();
  }

  async #ensureConsumer(): Promise<void> {
    const { link, ownKey } = this.#parts;
    const { manager, client } = link.session;
    const queue = queueOf(this.#topic);
    const stream = link.streamName(queue);
    const name = consumerPrefix(ownKey) + this.#topic;
    const info = await manager.consumers.info(stream, name).catch(async (error) => {
      if (!hasCode(error, JetStreamApiCodes.StreamNotFound, JetStreamApiCodes.ConsumerNotFound)) {
        throw error;
      }
      await ensureStream(link, queue);
      return manager.consumers
        .add(stream, {
          durable_name: name,
          filter_subject: queueSubject(link, this.#topic),
          ack_policy: AckPolicy.Explicit,
          ack_wait: nanos(ACK_WAIT_MS),
          max_ack_pending: IN_FLIGHT,
        })
        .catch((refusal: Error) => {
          link.streamChanges.consumerFailures.set(
            this.#topic,
            `this primary cannot create its consumer: ${refusal.message}`,
          );
          throw refusal;
        });
    });
    link.streamChanges.consumerFailures.delete(this.#topic);
    const idleWithWork = info.num_waiting === 0 && info.num_ack_pending === 0;
    if (this.#running?.created !== info.created || idleWithWork) {
      this.#running?.messages.stop();
      const options = {
        max_messages: IN_FLIGHT,
        expires: 5000,
        callback: (message: JsMsg) => void this.#receive(message),
      };
      const messages = await client.consumers.getConsumerFromInfo(info).consume(options);
      this.#running = { messages, created: info.created };
    }
  }

  async #receive(message: JsMsg): Promise<void> {
    try {
      const batch = this.#open(message);
      await (batch && !this.#stopped ? this.#batcher.add(batch).then(() => message.ack()) : undefined);
    } catch {
      // JetStream redelivers the message after the acknowledgement timeout.
    }
  }

  #open(message: JsMsg): QueuedBatch | undefined {
    const { link, keyring, isMember, logger } = this.#parts;
    try {
      const { plain, distrusted } = keyring.openEvenIfDistrusted(message.data, queueSubject(link, this.#topic));
      const signed = decode(SignedMessageSchema, plain);
      const batch = decode(QueuedBatchSchema, signed.body);
      const { nodeSigningKey } = batch;
      if (distrusted && !(isMember(hex(nodeSigningKey)) && isSignedWith(nodeSigningKey, signed, BATCH_PURPOSE))) {
        throw new Error('it does not come from a member');
      }
      return batch;
    } catch (error) {
      if (error instanceof UnknownKeyError && message.info.deliveryCount < KEY_ATTEMPTS) {
        message.nak(1000);
      } else {
        logger.warn({ event: 'cluster', outcome: 'record refused', detail: (error as Error).message });
        message.ack();
      }
      return undefined;
    }
  }

  async #handleNew(batches: readonly QueuedBatch[]): Promise<void> {
    const unhandled = new Map(
      batches.filter(({ id }) => !this.#handledIds.get(id)).map(({ id, items }) => [id, items]),
    );
    if (unhandled.size > 0) {
      await this.#handler([...unhandled.values()].flat());
    }
    for (const id of unhandled.keys()) {
      this.#handledIds.set(id, true);
    }
  }
}
