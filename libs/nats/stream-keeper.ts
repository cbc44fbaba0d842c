import type { StreamInfo } from '@nats-io/jetstream';
import type { StreamHealth } from '#monitoring';
import type { NatsLink } from './link.ts';
import { PollLoop } from './poll-loop.ts';
import { queueOf } from './queue-writer.ts';
import { streamHealth, unusableStream } from './stream-health.ts';
import {
  hasCode,
  isPlaceholder,
  STREAM_PURPOSES,
  type StreamPurpose,
  streamInfo,
  streamNameOf,
  streamOrPlaceholder,
} from './stream-info.ts';
import { NOT_A_CLUSTER, raiseReplicas, wantedReplicas } from './stream-replicas.ts';
import { growOneStream, isLackOfRoom } from './stream-size.ts';

const EVERY_MS = 2000;
const RETRY_FOR_ROOM_MS = 60_000;
/** A placeholder that stays this long was left by a primary that failed. */
const ABANDONED_MS = 10_000;

interface Watched {
  readonly purpose: StreamPurpose;
  info?: StreamInfo;
  health?: StreamHealth;
  /** Whether the last look found a problem. Only the second in a row is reported, so that an election is not. */
  wasFaulty?: boolean;
  whyNotRaised?: string;
  placeholder?: { created: string; since: number };
}

/** On every primary, watches the streams. On the active one, it also raises their replicas and sizes when it can. */
export class StreamKeeper {
  readonly #link: NatsLink;
  readonly #isActive: () => boolean;
  readonly #streams = STREAM_PURPOSES.map((purpose): Watched => ({ purpose }));
  readonly #loop = new PollLoop(() => this.#step().then(() => EVERY_MS));
  #isLoneServer = false;
  #raiseAt = 0;
  #growAt = 0;

  constructor(link: NatsLink, isActive: () => boolean) {
    this.#link = link;
    this.#isActive = isActive;
    link.onChange(() => {
      // NATS may come back with more servers or more room.
      this.#isLoneServer = false;
      this.#raiseAt = 0;
      this.#growAt = 0;
      for (const stream of this.#streams) {
        stream.health = undefined;
        stream.wasFaulty = false;
      }
      this.#loop.wake();
    });
  }

  /** Empty while NATS is unreachable, which is a concern of its own. */
  health(): StreamHealth[] {
    return this.#link.problem === undefined ? this.#streams.flatMap(({ health }) => health ?? []) : [];
  }

  stop(): void {
    void this.#loop.stop();
  }

  async #step(): Promise<void> {
    if (this.#link.closed.aborted) {
      return this.stop();
    }
    if (this.#link.problem !== undefined) {
      return;
    }
    await Promise.all(this.#streams.map(async (stream) => this.#report(stream, await this.#look(stream))));
    for (const stream of this.#streams) {
      await this.#raise(stream);
    }
    await this.#grow();
  }

  async #look(stream: Watched): Promise<StreamHealth> {
    const { purpose, info: earlier, whyNotRaised } = stream;
    const link = this.#link;
    const name = streamNameOf(link, purpose);
    stream.info = undefined;
    try {
      const info = await streamOrPlaceholder(link, purpose);
      if (!info || isPlaceholder(link, info)) {
        await (info && this.#deleteIfAbandoned(stream, info));
        return unusableStream(name, link.streamChanges.failures.get(purpose) ?? 'missing');
      }
      stream.info = info;
      link.streamChanges.failures.delete(purpose);
      const idle = earlier?.state.last_seq === info.state.last_seq;
      const health = streamHealth(info, { purpose, wantedReplicas: this.#wantedReplicas(info), whyNotRaised, idle });
      const unread = [...link.streamChanges.consumerFailures].filter(([topic]) => queueOf(topic) === purpose);
      return { ...health, problems: [...health.problems, ...new Set(unread.map(([, problem]) => problem))] };
    } catch (error) {
      return unusableStream(name, `JetStream does not answer: ${(error as Error).message}`);
    }
  }

  #report(stream: Watched, found: StreamHealth): void {
    const problems = stream.wasFaulty ? found.problems : [];
    for (const problem of problems.filter((each) => !stream.health?.problems.includes(each))) {
      this.#link.logger.warn({ event: 'nats', outcome: 'stream problem', detail: `${found.name}: ${problem}` });
    }
    stream.health = { ...found, problems };
    stream.wasFaulty = found.problems.length > 0;
  }

  #mayBeClustered({ cluster }: StreamInfo): boolean {
    return Boolean(cluster?.name) && !this.#isLoneServer;
  }

  /** A lone leaf node names a cluster after itself. Only the active primary finds out, when it asks for replicas. */
  #wantedReplicas(info: StreamInfo): number {
    const { name, leader, replicas = [] } = info.cluster ?? {};
    return wantedReplicas(this.#link, this.#mayBeClustered(info) && (name !== leader || replicas.length > 0));
  }

  async #deleteIfAbandoned(stream: Watched, { created, config }: StreamInfo): Promise<void> {
    if (stream.placeholder?.created !== created) {
      stream.placeholder = { created, since: performance.now() };
    } else if (performance.now() - stream.placeholder.since > ABANDONED_MS) {
      await this.#link.session.manager.streams.delete(config.name);
    }
  }

  async #raise(stream: Watched): Promise<void> {
    const link = this.#link;
    const isShort = (info: StreamInfo | undefined): info is StreamInfo =>
      info !== undefined && this.#mayBeClustered(info) && info.config.num_replicas < wantedReplicas(link, true);
    if (!isShort(stream.info)) {
      stream.whyNotRaised = stream.info && !this.#mayBeClustered(stream.info) ? 'NATS is not a cluster' : undefined;
      return;
    }
    if (!this.#isActive() || performance.now() < this.#raiseAt) {
      return;
    }
    try {
      await link.streamChanges.run(async () => {
        // Raising the other streams takes seconds, in which an operator may have changed this one.
        const info = await streamInfo(link, stream.purpose);
        await (isShort(info) ? raiseReplicas(link, info) : undefined);
      });
      stream.whyNotRaised = undefined;
    } catch (error) {
      this.#isLoneServer = hasCode(error, NOT_A_CLUSTER);
      const advice = isLackOfRoom(error) ? '' : '; add a NATS server, or give --nats-replicas';
      stream.whyNotRaised = `${(error as Error).message}${advice}`;
      if (isLackOfRoom(error)) {
        // The attempt has shrunk the streams for nothing.
        this.#raiseAt = performance.now() + RETRY_FOR_ROOM_MS;
        this.#growAt = 0;
      }
    }
  }

  /** Only once every stream exists, because a missing one needs the room more. */
  async #grow(): Promise<void> {
    const link = this.#link;
    if (!this.#isActive() || performance.now() < this.#growAt || this.#streams.some(({ info }) => !info)) {
      return;
    }
    const grow = async (): Promise<boolean> => {
      const streams = await Promise.all(STREAM_PURPOSES.map((purpose) => streamInfo(link, purpose)));
      return streams.every((info) => info !== undefined) && growOneStream(link, streams);
    };
    if (!(await link.streamChanges.run(grow).catch(() => false))) {
      this.#growAt = performance.now() + RETRY_FOR_ROOM_MS;
    }
  }
}
