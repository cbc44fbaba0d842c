import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { z } from 'zod';
import { decodeJson, encodeJson, MAX_SKEW_MS, PollLoop } from '#nats';
import type { Store } from '../../store/store.ts';
import { accountRecord, endingsOf } from './account-record.ts';
import { EPOCH_BYTES, readClusterToken, type TokenContent, writeClusterToken } from './cluster-token.ts';
import { type Cursor, cursor, ENDED_TOPIC, type Page, PULL_TOPIC, PUSH_TOPIC } from './exchange-protocol.ts';
import { PeerReader, type PeerReaderParts } from './peer-reader.ts';
import { StoredEndings } from './stored-endings.ts';

const READ_EVERY_MS = 1000;
/** A primary that was read within this many rounds of a break in the link may have been running during it. */
const RECENT_ROUNDS = 10;
/** After this primary reconnects, the others have this long to do so too. */
const RECONNECT_GRACE_MS = 8000;

export interface ExchangeParts extends PeerReaderParts {
  readonly store: Store;
  readonly logger: Logger;
  readonly now: () => number;
}

/** A time in which this primary may have missed a sign-out. */
interface Absence {
  /** The primaries that may know of one. */
  readonly witnesses: readonly PeerReader[];
  /** On the monotonic clock. It is infinite until the link is back. */
  readonly endedAt: number;
}

function randomId(): string {
  return randomBytes(EPOCH_BYTES).toString('hex');
}

/**
 * Keeps this primary's sign-ins in step with the other primaries'. An open sign-in is only ever learnt from a running
 * primary or from its token, and never from a disk or a stream, where it could be older than its sign-out.
 */
export class SignInExchange {
  readonly #parts: ExchangeParts;
  readonly #endings: StoredEndings;
  readonly #loop = new PollLoop(() => this.#step());
  #readers: PeerReader[] = [];
  #view = randomId();
  /** Names the stretch of time in which this primary has forgotten no sign-out, and missed none for good. */
  #epoch: { id: string; began: number };
  #absence: Absence | undefined;

  constructor(parts: ExchangeParts) {
    const { peers, table, store, logger, now } = parts;
    this.#parts = parts;
    this.#endings = new StoredEndings(store, table, logger);
    this.#epoch = { id: randomId(), began: now() };
    peers.answerJson(PULL_TOPIC, cursor, (after) => this.#pageAfter(after));
    peers.answerJson(PUSH_TOPIC, accountRecord, (record) => table.merge(record));
    peers.onAnnouncement(ENDED_TOPIC, (body) => table.merge(endingsOf(decodeJson(accountRecord, body))));
    peers.link.onChange(() => this.#followLink());
  }

  writeToken(content: Omit<TokenContent, 'epochs'>): string {
    const epochs = this.#currentReaders().flatMap(({ epoch }) => epoch ?? []);
    return writeClusterToken(this.#parts.revisions.state, { ...content, epochs });
  }

  /** Undefined unless the token was made within this primary's epoch, as it says or as any tolerated clock shows. */
  readToken(bearer: string): TokenContent | undefined {
    const token = readClusterToken(this.#parts.revisions.state, bearer);
    const { id, began } = this.#epoch;
    return token && (token.epochs.includes(id) || token.began > began + MAX_SKEW_MS) ? token : undefined;
  }

  beginEpoch(): void {
    this.#epoch = { id: randomId(), began: this.#parts.now() };
  }

  async catchUp(): Promise<void> {
    const { peers } = this.#parts;
    await Promise.all(this.#currentReaders().map((reader) => peers.isSilent(reader.node) || reader.read()));
  }

  /** Sends an account's record to the other primaries, and returns the names of those that did not confirm it. */
  async share(credential: string): Promise<string[]> {
    const { peers, table } = this.#parts;
    const record = table.record(credential);
    peers.announce(ENDED_TOPIC, encodeJson(endingsOf(record)));
    const push = peers.askAll(PUSH_TOPIC, this.#absence ? endingsOf(record) : record, z.null());
    await this.#endings.save();
    return (await push).missing;
  }

  onCredentialsChanged(): void {
    for (const reader of this.#readers) {
      reader.rewind();
    }
    void this.#endings.save();
  }

  async close(): Promise<void> {
    await this.#loop.stop();
    await this.#endings.close();
  }

  #currentReaders(): PeerReader[] {
    this.#readers = this.#parts.peers
      .list()
      .map(
        (node) =>
          this.#readers.find((reader) => reader.node.signingKey === node.signingKey) ??
          new PeerReader(node, this.#parts),
      );
    return this.#readers;
  }

  /** Until an absence is settled, this primary vouches for no open sign-in. */
  #pageAfter({ view, change }: Cursor): Page {
    const { peers, table, revisions } = this.#parts;
    const next = { view: this.#view, change: view === this.#view ? change : 0 };
    const rows = table.changedSince(next.change);
    const records: Page['records'] = [];
    let bytes = 0;
    for (const row of rows) {
      const record = this.#absence ? endingsOf(row.record) : row.record;
      bytes += JSON.stringify(record).length;
      if (records.length > 0 && bytes > peers.link.chunkBytes) {
        break;
      }
      records.push(record);
      next.change = row.change;
    }
    const more = records.length < rows.length;
    return { records, next, more, epoch: this.#epoch.id, revision: revisions.state.revision };
  }

  #followLink(): void {
    const now = performance.now();
    const witnesses = new Set([
      ...(this.#absence?.witnesses ?? []),
      ...this.#readers.filter(({ roundsUnread }) => roundsUnread < RECENT_ROUNDS),
    ]);
    const endedAt = this.#parts.peers.link.problem === undefined ? now : Number.POSITIVE_INFINITY;
    this.#absence = { witnesses: [...witnesses], endedAt };
    this.#loop.wake();
  }

  /** If a witness is gone, any sign-in may have been ended there, so all of them end. */
  #settle({ witnesses, endedAt }: Absence): void {
    const { table, logger } = this.#parts;
    const unheard = witnesses.filter(({ readAt }) => readAt < endedAt);
    const isLate = performance.now() - endedAt > RECONNECT_GRACE_MS;
    if (unheard.length > 0 && isLate) {
      table.endAll();
      void this.#endings.save();
      const names = unheard.map(({ node }) => `"${node.name}"`).join(', ');
      const detail = `every sign-in has ended, because ${names} may have taken a sign-out while NATS was unreachable, and does not answer`;
      logger.warn({ event: 'cluster', outcome: 'signed out', detail });
    }
    if (isLate || (unheard.length === 0 && Number.isFinite(endedAt))) {
      this.#absence = undefined;
      this.#view = randomId();
      if (this.#readers.some(({ readAt }) => readAt < endedAt) || unheard.length > 0) {
        this.beginEpoch();
      }
    }
  }

  /** The reads are not awaited, so that a silent primary delays neither the others nor a stop. */
  async #step(): Promise<number> {
    const settle = (): void => this.#absence && this.#settle(this.#absence);
    for (const reader of this.#currentReaders()) {
      reader.roundsUnread++;
      void reader.read().then(() => this.#parts.peers.link.closed.aborted || settle());
    }
    settle();
    return READ_EVERY_MS;
  }
}
