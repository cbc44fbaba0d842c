import { randomBytes } from 'node:crypto';
import { QueuedBatchSchema, SignedMessageSchema } from '#api';
import type { Keyring, NodeKey } from '#keystore';
import type { NatsLink } from './link.ts';
import { encode } from './wire.ts';

export const BATCH_PURPOSE = 'queued batch';
export const LOGINS_TOPIC = 'logins';

export function queueOf(topic: string): 'events' | 'records' {
  return topic === LOGINS_TOPIC ? 'events' : 'records';
}

export function queueSubject(link: NatsLink, topic: string): string {
  return link.subject(`${queueOf(topic)}.${topic}`);
}

/** JetStream deduplicates by `id`, so a batch can safely be sent again. */
export interface OutgoingBatch {
  readonly id: string;
  readonly items: readonly Uint8Array[];
}

/** Queues messages for the primaries in JetStream. */
export class QueueWriter {
  readonly #link: NatsLink;
  readonly #keyring: Keyring;
  readonly #nodeKey: NodeKey;

  constructor(link: NatsLink, keyring: Keyring, nodeKey: NodeKey) {
    this.#link = link;
    this.#keyring = keyring;
    this.#nodeKey = nodeKey;
  }

  /** Splits the items into batches that each fit one NATS message. */
  batches(items: readonly Uint8Array[]): OutgoingBatch[] {
    const batches: { id: string; items: Uint8Array[] }[] = [];
    let room = 0;
    for (const item of items) {
      if (item.length >= room) {
        batches.push({ id: randomBytes(12).toString('hex'), items: [] });
        room = this.#link.chunkBytes;
      }
      batches.at(-1)?.items.push(item);
      room -= item.length + 4;
    }
    return batches;
  }

  /** The batch is signed, so that it can still be trusted if the cluster key is compromised while it is queued. */
  async send(topic: string, { id, items }: OutgoingBatch): Promise<void> {
    const { client } = this.#link.session;
    const subject = queueSubject(this.#link, topic);
    const body = encode(QueuedBatchSchema, { id, nodeSigningKey: this.#nodeKey.publicKey.signing, items: [...items] });
    const signed = encode(SignedMessageSchema, { body, signature: this.#nodeKey.sign(body, BATCH_PURPOSE) });
    await client.publish(subject, this.#keyring.seal(signed, subject), { msgID: id }).catch((error: Error) => {
      // The client says that JetStream is not enabled whenever no stream listens.
      const cause = error.name === 'JetStreamNotEnabled' ? 'it is missing, or has no leader' : error.message;
      throw new Error(`${this.#link.streamName(queueOf(topic))} takes no messages: ${cause}`, { cause: error });
    });
  }
}
