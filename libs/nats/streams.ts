// Creates the deployment's streams.
import { DiscardPolicy, type StreamConfig, type StreamInfo } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { NatsLink } from './link.ts';
import {
  hasCode,
  isPlaceholder,
  placeholderSubject,
  type StreamPurpose,
  streamInfo,
  streamNameOf,
  streamOrPlaceholder,
} from './stream-info.ts';
import { isTooManyReplicas, NOT_A_CLUSTER, withReplicas } from './stream-replicas.ts';
import { sizeSettings, withRoom } from './stream-size.ts';

export { streamInfo };

const WEEK_MS = 7 * 24 * 3_600_000;
const MOST_REPLICAS = 5;
const PLACEHOLDER_BYTES = 1024;

/**
 * When full, `events` discards its oldest logins. The others refuse new messages, because what they hold must not be
 * lost.
 */
const STREAMS = {
  revisions: { discard: DiscardPolicy.New },
  events: { discard: DiscardPolicy.Old, max_age: nanos(WEEK_MS) },
  records: { discard: DiscardPolicy.New, max_age: nanos(WEEK_MS) },
} satisfies Record<string, Partial<StreamConfig>>;

/**
 * A server that joins a cluster forgets the streams that it had alone, but keeps their messages. It would serve those
 * as its replica of a new stream with the same name. Deleting a placeholder of that name from every server erases them.
 */
async function eraseRemnants(link: NatsLink, purpose: StreamPurpose): Promise<void> {
  const { streams } = link.session.manager;
  const name = streamNameOf(link, purpose);
  const placeholder = { name, subjects: [placeholderSubject(link, purpose)], max_bytes: PLACEHOLDER_BYTES };
  for (let replicas = MOST_REPLICAS; replicas > 1; replicas--) {
    try {
      await streams.add({ ...placeholder, num_replicas: replicas });
      await streams.delete(name);
      return;
    } catch (error) {
      if (hasCode(error, NOT_A_CLUSTER)) {
        return;
      }
      if (!isTooManyReplicas(error)) {
        throw error;
      }
    }
  }
}

/** Unless the stream exists, calls `add` with less and less, until JetStream accepts. A failure is kept for `status`. */
export function createStream(
  link: NatsLink,
  purpose: StreamPurpose,
  add: (replicas: number, bytes: number) => Promise<unknown>,
): Promise<void> {
  return link.streamChanges.run(async () => {
    try {
      const found = await streamOrPlaceholder(link, purpose);
      if (!found || isPlaceholder(link, found)) {
        // JetStream may have made this process's placeholder after the request for it had timed out.
        const isOwn = found?.config.subjects[0] === placeholderSubject(link, purpose);
        await (isOwn ? link.session.manager.streams.delete(found.config.name) : eraseRemnants(link, purpose));
        await withReplicas(link, 1, (replicas) => withRoom(link, (bytes) => add(replicas, bytes)));
      }
      link.streamChanges.failures.delete(purpose);
    } catch (error) {
      const { replicas } = link.settings;
      const asked = replicas !== undefined && isTooManyReplicas(error) ? ` with --nats-replicas ${replicas}` : '';
      const problem = `cannot be created${asked}: ${(error as Error).message}`;
      link.streamChanges.failures.set(purpose, problem);
      throw new Error(`${streamNameOf(link, purpose)} ${problem}`, { cause: error });
    }
  });
}

export async function ensureStream(link: NatsLink, purpose: keyof typeof STREAMS): Promise<StreamInfo> {
  const existing = await streamInfo(link, purpose);
  if (existing) {
    return existing;
  }
  const config = { name: link.streamName(purpose), subjects: [link.subject(`${purpose}.>`)], ...STREAMS[purpose] };
  let created: StreamInfo | undefined;
  await createStream(link, purpose, async (replicas, bytes) => {
    created = await link.session.manager.streams.add({ ...config, ...sizeSettings(bytes), num_replicas: replicas });
  });
  return created ?? link.session.manager.streams.info(config.name);
}
