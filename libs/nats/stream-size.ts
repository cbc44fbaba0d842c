// JetStream reserves each stream's whole size, and tells a client nothing of a server's limit. So sizes are found by trial.
import { JetStreamApiError, type StreamInfo } from '@nats-io/jetstream';
import type { NatsLink } from './link.ts';
import { STREAM_PURPOSES, streamInfo } from './stream-info.ts';

export const MIB = 1024 * 1024;
export const LEASE_BYTES = MIB;
const LARGEST = 256 * MIB;
const SMALLEST = 16 * MIB;
/** The servers of a cluster tell each other of freed room at most once a second. */
const GOSSIP_MS = 1200;

const SIZED_PURPOSES = STREAM_PURPOSES.filter((purpose) => purpose !== 'lease');

const ROOM_NEEDED =
  `the streams need at least ${(SIZED_PURPOSES.length * SMALLEST + LEASE_BYTES) / MIB} MiB for each replica, ` +
  "so raise max_file_store on each NATS server, or the account's limit";

/** The description records the size, so that a size that an operator sets later can be told from ours. */
export function sizeSettings(bytes: number): { max_bytes: number; description: string } {
  return { max_bytes: bytes, description: `Sized by eapwarden to ${bytes} bytes` };
}

/** The first release gave every stream the largest size, and no description. */
function hasOwnSize({ config: { max_bytes: bytes, description } }: StreamInfo): boolean {
  return description ? description === sizeSettings(bytes).description : bytes === LARGEST;
}

/** NATS has several codes for this, and shares one of them with other causes. */
export function isLackOfRoom(error: unknown): boolean {
  return error instanceof Error && /insufficient (storage|resources)|max bytes exceeds/.test(error.message);
}

async function resize(link: NatsLink, { config }: StreamInfo, bytes: number): Promise<void> {
  await link.session.manager.streams.update(config.name, sizeSettings(bytes));
  const detail = `${config.name} may now hold ${bytes / MIB} MiB, to fit the room that JetStream has`;
  link.logger.info({ event: 'nats', outcome: 'stream resized', detail });
}

/** JetStream would discard messages to fit a smaller size, so a stream keeps room for twice what it holds. */
async function shrinkStreams(link: NatsLink, bytes: number): Promise<void> {
  let mustWait = false;
  for (const purpose of SIZED_PURPOSES) {
    const info = await streamInfo(link, purpose);
    const size = Math.max(bytes, 2 ** Math.ceil(Math.log2(2 * (info?.state.bytes ?? 0))));
    if (info && hasOwnSize(info) && info.config.max_bytes > size) {
      await resize(link, info, size);
      mustWait ||= info.cluster?.name !== undefined;
    }
  }
  await link.pause(mustWait ? GOSSIP_MS : 0);
}

/** Tries with the largest size. While JetStream lacks room, it halves that size and the existing streams. */
export async function withRoom<Result>(link: NatsLink, attempt: (bytes: number) => Promise<Result>): Promise<Result> {
  for (let bytes = LARGEST; ; bytes /= 2) {
    try {
      return await attempt(bytes);
    } catch (error) {
      if (!isLackOfRoom(error)) {
        throw error;
      }
      if (bytes <= SMALLEST) {
        throw new Error(`${(error as Error).message}; ${ROOM_NEEDED}`, { cause: error });
      }
    }
    await shrinkStreams(link, bytes / 2);
  }
}

/** Doubles the smallest stream that JetStream has room for. Returns false if none can grow. */
export async function growOneStream(link: NatsLink, streams: readonly StreamInfo[]): Promise<boolean> {
  const shrunk = streams.filter((info) => hasOwnSize(info) && info.config.max_bytes < LARGEST);
  for (const info of shrunk.sort((left, right) => left.config.max_bytes - right.config.max_bytes)) {
    try {
      await resize(link, info, 2 * info.config.max_bytes);
      return true;
    } catch (error) {
      if (!(error instanceof JetStreamApiError)) {
        throw error;
      }
    }
  }
  return false;
}
