import { JetStreamApiCodes } from '@nats-io/jetstream';
import { type KV, Kvm } from '@nats-io/kv';
import { z } from 'zod';
import type { NatsLink } from './link.ts';
import { hasCode } from './stream-info.ts';
import { LEASE_BYTES } from './stream-size.ts';
import { createStream } from './streams.ts';
import { tryDecodeJson } from './wire.ts';

const KEY = 'active';

const leaseHolder = z.object({
  format: z.literal(1),
  instance: z.string(),
  node: z.string().max(253),
  key: z.string(),
});
export type Holder = z.output<typeof leaseHolder>;

export interface LeaseView {
  /** Undefined if the lease is vacant or was released. */
  readonly holder: Holder | undefined;
  /** How long this process has seen the same version, that is, no renewal. */
  readonly unchangedMs: number;
  readonly version: number;
}

/**
 * The leader lease, in a JetStream key-value bucket. It expires when an observer sees no renewal for long enough, so no
 * clocks are compared. It only elects the writer: the stream's expected sequence is what fences out any other.
 */
export class Lease {
  readonly #link: NatsLink;
  readonly #own: Holder;
  #tail: Promise<unknown> = Promise.resolve();
  #lastChange: { version: number; since: number } | undefined;

  constructor(link: NatsLink, node: string, key: string) {
    this.#link = link;
    this.#own = { format: 1, instance: link.instance, node, key };
  }

  async observe(): Promise<LeaseView> {
    try {
      const { holder, version } = await this.#read();
      if (this.#lastChange?.version !== version) {
        this.#lastChange = { version, since: performance.now() };
      }
      return { holder, version, unchangedMs: performance.now() - this.#lastChange.since };
    } catch (error) {
      // The holder cannot renew during an outage either, so the expiry timer restarts.
      this.#lastChange = undefined;
      throw error;
    }
  }

  /** Throws if the lease has changed since `observe` returned this view. */
  acquire({ version }: LeaseView): Promise<void> {
    return this.#serialized(() => this.#put(JSON.stringify(this.#own), version));
  }

  /** Throws unless this process holds the lease. */
  renew(): Promise<void> {
    return this.#replaceOwn(JSON.stringify(this.#own));
  }

  release(): Promise<void> {
    return this.#replaceOwn('{"format":1}');
  }

  #replaceOwn(value: string): Promise<void> {
    return this.#serialized(async () => {
      const { holder, version } = await this.#read();
      if (holder?.instance !== this.#own.instance) {
        throw new Error(holder ? `"${holder.node}" is the active primary now` : 'JetStream has lost the lease');
      }
      await this.#put(value, version);
    });
  }

  #serialized(work: () => Promise<void>): Promise<void> {
    const result = this.#tail.then(work);
    this.#tail = result.catch(() => undefined);
    return result;
  }

  get #name(): string {
    return this.#link.streamName('lease');
  }

  #bucket(): Promise<KV> {
    // A direct read may come from a replica that is behind.
    return new Kvm(this.#link.session.client).open(this.#name, { allow_direct: false });
  }

  async #put(value: string, version: number): Promise<void> {
    await (await this.#bucket()).put(KEY, value, { previousSeq: version });
  }

  async #read(): Promise<Omit<LeaseView, 'unchangedMs'>> {
    const entry = await (await this.#bucket())
      .get(KEY)
      .catch((error) => (hasCode(error, JetStreamApiCodes.StreamNotFound) ? null : Promise.reject(error)));
    if (entry) {
      return { holder: tryDecodeJson(leaseHolder, entry.value), version: entry.revision };
    }
    // The bucket is empty, is missing, or is still a placeholder.
    await createStream(this.#link, 'lease', (replicas) =>
      new Kvm(this.#link.session.client).create(this.#name, { history: 1, max_bytes: LEASE_BYTES, replicas }),
    );
    return { holder: undefined, version: 0 };
  }
}
