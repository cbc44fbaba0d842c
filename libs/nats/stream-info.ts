// The names of the deployment's streams, and how to look one up.
import { JetStreamApiCodes, JetStreamApiError, type StreamInfo } from '@nats-io/jetstream';
import type { NatsLink } from './link.ts';

/** The stream that needs room most comes first. */
export const STREAM_PURPOSES = ['records', 'revisions', 'events', 'lease'] as const;

export type StreamPurpose = (typeof STREAM_PURPOSES)[number];

export function streamNameOf(link: NatsLink, purpose: StreamPurpose): string {
  return `${purpose === 'lease' ? 'KV_' : ''}${link.streamName(purpose)}`;
}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof JetStreamApiError && codes.includes(error.code);
}

/** A placeholder has a stream's name for a moment, while `createStream` runs. Nothing is published to its subject. */
export function placeholderSubject(link: NatsLink, purpose: StreamPurpose): string {
  return link.subject(`placeholder.${purpose}.${link.instance}`);
}

export function isPlaceholder(link: NatsLink, { config }: StreamInfo): boolean {
  return config.subjects?.[0]?.startsWith(link.subject('placeholder.')) ?? false;
}

export async function streamOrPlaceholder(link: NatsLink, purpose: StreamPurpose): Promise<StreamInfo | undefined> {
  try {
    return await link.session.manager.streams.info(streamNameOf(link, purpose));
  } catch (error) {
    if (hasCode(error, JetStreamApiCodes.StreamNotFound)) {
      return undefined;
    }
    throw error;
  }
}

/** Undefined if there is no such stream. */
export async function streamInfo(link: NatsLink, purpose: StreamPurpose): Promise<StreamInfo | undefined> {
  const info = await streamOrPlaceholder(link, purpose);
  return info && !isPlaceholder(link, info) ? info : undefined;
}
