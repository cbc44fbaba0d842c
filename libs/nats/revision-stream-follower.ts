import type { MsgRequest, StoredMsg } from '@nats-io/jetstream';
import type { Logger } from 'pino';
import type { LogHead } from '#api';
import type { DeploymentPin } from './deployment-pin.ts';
import type { NatsLink } from './link.ts';
import { comparePositions, laterPosition, NO_POSITION, type Position } from './position.ts';
import { decodeUnverifiedHead, HEAD_SUBJECTS, KEYS_SUBJECT } from './revision-stream-format.ts';
import { type FetchChunk, RevisionVerifier, type VerifierParts } from './revision-verifier.ts';
import { streamInfo } from './streams.ts';

const WARN_MS = 10_000;

export interface FollowerParts extends VerifierParts {
  readonly link: NatsLink;
  readonly logger: Logger;
}

/** The deployment id in the stream, unverified. Undefined if the stream holds no revision. */
export async function deploymentInStream(link: NatsLink): Promise<string | undefined> {
  if (!(await streamInfo(link, 'revisions'))) {
    return undefined;
  }
  const request = { last_by_subj: link.subject(KEYS_SUBJECT) };
  const message = await link.session.manager.streams.getMessage(link.streamName('revisions'), request);
  try {
    return message ? decodeUnverifiedHead(message.data).deployment : undefined;
  } catch {
    return undefined;
  }
}

/** Reads the revision stream message by message. It uses no JetStream consumer, so a lost node leaves none behind. */
export class RevisionStreamFollower {
  /** The position of the newest verified head in the stream. */
  newest: Position = NO_POSITION;
  readonly verifier: RevisionVerifier;
  readonly #parts: FollowerParts;
  #cursor = 0;
  #created = '';
  #lastTime = '';
  #warnedAt = Number.NEGATIVE_INFINITY;

  constructor(parts: FollowerParts, pin: DeploymentPin) {
    this.#parts = parts;
    this.verifier = new RevisionVerifier(parts, pin);
  }

  get pin(): DeploymentPin {
    return this.verifier.pin;
  }

  /** True if this node was removed from the deployment. */
  get excluded(): boolean {
    return this.verifier.excluded;
  }

  /** Reads to the end of the stream. Calls must not overlap. */
  async sync(): Promise<void> {
    const info = await streamInfo(this.#parts.link, 'revisions');
    const { last_seq: last = 0, last_ts: lastTime = '' } = info?.state ?? {};
    const unchanged = info?.created === this.#created && last === this.#cursor && lastTime === this.#lastTime;
    if (unchanged) {
      return;
    }
    try {
      const canContinue = info?.created === this.#created && this.#cursor > 0 && last > this.#cursor;
      if (!canContinue || !(await this.#readUpTo(last))) {
        await this.#readFromSnapshot(last);
      }
    } catch (error) {
      this.#created = '';
      throw error;
    }
    this.#created = info?.created ?? '';
    this.#lastTime = lastTime;
  }

  async #readFromSnapshot(last: number): Promise<void> {
    this.newest = NO_POSITION;
    this.#cursor = 0;
    if (last === 0) {
      return;
    }
    // A node that joined after the snapshot finds its keys in a later head.
    const message = await this.#fetch({ last_by_subj: this.#parts.link.subject(KEYS_SUBJECT) });
    const head = message && this.#verifiedHead(message);
    this.#cursor = head ? head.snapshotSequence - 1 : 0;
    await this.#readUpTo(Math.max(last, message?.seq ?? 0));
    const known = this.verifier.highestKnown;
    if (this.newest !== NO_POSITION && comparePositions(this.newest, known) < 0) {
      this.#warnRefused(
        `the stream ends at revision ${this.newest.revision} of a history older than this node's revision ${known.revision}`,
      );
    }
  }

  /** Returns false if a gap in the stream kept the sink from reaching the newest revision. */
  async #readUpTo(last: number): Promise<boolean> {
    const { link } = this.#parts;
    const fetchChunk: FetchChunk = async ({ sequence }) => (await this.#fetch({ seq: sequence }))?.data;
    while (this.#cursor < last && !link.closed.aborted) {
      const message = await this.#fetch({
        seq: this.#cursor + 1,
        next_by_subj: link.subject(HEAD_SUBJECTS),
      } as MsgRequest);
      this.#cursor = Math.max(this.#cursor + 1, message?.seq ?? last);
      const head = message && this.#verifiedHead(message);
      if (message && head) {
        await this.verifier.applyIfNext(head, message.data, fetchChunk);
      }
    }
    return comparePositions(this.verifier.applied, this.newest) >= 0;
  }

  #verifiedHead(message: StoredMsg): LogHead | undefined {
    try {
      const head = this.verifier.verify(message.data, message.seq);
      this.newest = laterPosition(this.newest, head.position ?? NO_POSITION);
      return head;
    } catch (error) {
      this.#warnRefused(`message ${message.seq} of the revision stream is refused: ${(error as Error).message}`);
      return undefined;
    }
  }

  #fetch(request: MsgRequest): Promise<StoredMsg | null> {
    const { link } = this.#parts;
    return link.session.manager.streams.getMessage(link.streamName('revisions'), request);
  }

  #warnRefused(detail: string): void {
    if (performance.now() - this.#warnedAt >= WARN_MS) {
      this.#warnedAt = performance.now();
      this.#parts.logger.warn({ event: 'cluster', outcome: 'revision refused', detail });
    }
  }
}
