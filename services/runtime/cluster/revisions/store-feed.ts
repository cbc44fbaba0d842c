import type { RuntimeBus } from '#bus';
import type { Revision } from '#config';
import type { ClusterKeys } from '#keystore';
import {
  comparePositions,
  type DeploymentPin,
  laterPosition,
  MembershipError,
  NEW_REVISION_SUBJECT,
  NO_POSITION,
  PollLoop,
  type Position,
  type SignedRevision,
  type StoredRevisions,
  writeDeploymentPin,
} from '#nats';
import { RevisionCollector } from './revision-collector.ts';
import { type ReaderParts, RevisionReader } from './revision-reader.ts';
import type { RevisionSource } from './revision-source.ts';

/** A healthy store is checked against the stream at least every second. */
const DOUBT_MS = 2500;
const POLL_MS = 500;

export interface OwnStore {
  /** Delivers each revision that the store takes. */
  readonly bus: Pick<RuntimeBus, 'followRevisions'>;
  readonly revisions: StoredRevisions;
  /** From node.key, as the process started. */
  readonly pin: DeploymentPin | undefined;
}

interface Bypass {
  readonly reader: RevisionReader;
  readonly collector: RevisionCollector;
  keys?: ClusterKeys;
  currentAt?: number;
}

/**
 * Gets a primary's runtime its configuration, from the store in the same process. A store falls behind when its disk is
 * full or it has no NATS. The runtime then bypasses it, and follows the deployment in memory as a runtime node does.
 */
export class StoreFeed implements RevisionSource {
  /** The primary reports its own. */
  readonly problem = undefined;
  readonly #parts: ReaderParts;
  readonly #store: StoredRevisions;
  readonly #onFatal: (error: Error) => void;
  readonly #listeners: ((revision: Revision) => void)[] = [];
  #loop: PollLoop | undefined;
  /** Undefined once the runtime has reached it. */
  #savedPin: DeploymentPin | undefined;
  #pinned = NO_POSITION;
  #started = false;
  #bypass: Bypass | undefined;
  /** The runtime's position, while it is not the store's. */
  #ahead: Position | undefined;

  constructor(parts: ReaderParts, { bus, revisions, pin }: OwnStore, onFatal: (error: Error) => void) {
    const { link } = parts.member;
    this.#parts = parts;
    this.#store = revisions;
    this.#savedPin = pin;
    this.#onFatal = onFatal;
    bus.followRevisions((revision) => this.#fromStore(revision));
    link.listen(link.subject(NEW_REVISION_SUBJECT), () => this.#bypass && this.#loop?.wake());
  }

  get position(): Position {
    return this.#ahead ?? (this.#started ? this.#store.position() : NO_POSITION);
  }

  get currentAt(): number | undefined {
    const times = [this.#store.currentAt(), this.#bypass?.currentAt].filter((time) => time !== undefined);
    return times.length > 0 ? Math.max(...times) : undefined;
  }

  /** Whether the runtime has a revision that the store lacks. */
  get isAheadOfStore(): boolean {
    return this.#ahead !== undefined && comparePositions(this.#ahead, this.#store.position()) > 0;
  }

  /** An earlier process saw a later revision than this one has, as when it was removed or its disk was full. */
  get whyRolledBack(): string | undefined {
    const pin = this.#started ? this.#savedPin : undefined;
    if (
      pin &&
      (pin.deployment !== this.#store.pin().deployment || comparePositions(this.position, pin.position) >= 0)
    ) {
      this.#savedPin = undefined;
    }
    return pin && this.#savedPin && `this primary has seen revision ${pin.position.revision}, and its store is older`;
  }

  get excluded(): boolean {
    return this.#bypass?.reader.follower.excluded ?? false;
  }

  followRevisions(listener: (revision: Revision) => void): void {
    this.#listeners.push(listener);
  }

  async chainFor(): Promise<readonly SignedRevision[]> {
    const chain = this.#ahead && this.#bypass?.reader.chain;
    const later = [...(chain?.revisions ?? [])];
    // A later snapshot may have new keys, under which the store's own could not be read.
    if (chain?.startsWithSnapshot) {
      return later;
    }
    const stored = await this.#store.signedSnapshot();
    return [stored, ...later.filter(({ position }) => comparePositions(position, stored.position) > 0)];
  }

  start(): void {
    this.#loop = new PollLoop(() => this.#step().then(() => POLL_MS));
  }

  async close(): Promise<void> {
    await this.#loop?.stop();
  }

  #fromStore(revision: Revision): void {
    const isFirst = !this.#started;
    this.#started = true;
    if (!this.#ahead) {
      this.#deliver(revision);
    } else if (!this.#returnToStore() && this.#bypass?.keys) {
      // The primary has just loaded its store's keys, which may be older.
      this.#parts.member.keyring.set(this.#bypass.keys);
    }
    if (isFirst) {
      this.#loop?.wake();
    }
  }

  /** Returns true if the store has caught up with the runtime. */
  #returnToStore(): boolean {
    if (this.#ahead && !this.isAheadOfStore) {
      this.#ahead = undefined;
      this.#dropBypass();
      this.#deliver(this.#store.snapshot());
    }
    return !this.#ahead;
  }

  #dropBypass(): void {
    if (this.#bypass?.keys) {
      this.#parts.member.keyring.set(this.#store.keys());
    }
    this.#bypass = undefined;
  }

  async #step(): Promise<void> {
    const startedAt = performance.now();
    if (!this.#started || this.#parts.member.link.closed.aborted) {
      return;
    }
    const isInDoubt = startedAt - (this.#store.currentAt() ?? Number.NEGATIVE_INFINITY) > DOUBT_MS;
    if (this.#returnToStore() && !isInDoubt) {
      this.#dropBypass();
      return;
    }
    if (!this.#bypass || comparePositions(this.#bypass.collector.position(), this.position) < 0) {
      this.#dropBypass();
      this.#bypass = this.#newBypass();
    }
    const bypass = this.#bypass;
    if (await bypass.reader.read(() => this.#fromBypass(bypass)).catch(() => false)) {
      bypass.currentAt = startedAt;
    }
    await this.#savePin(bypass);
    if (this.excluded) {
      this.#onFatal(
        new MembershipError('this primary was removed from the deployment; join again with an empty --data'),
      );
      void this.#loop?.stop();
    }
  }

  /** Notes what the store lacks, so that a restart does not go back to the store's revision. */
  async #savePin({ reader: { follower } }: Bypass): Promise<void> {
    const { keyFile, nodeKey } = this.#parts.member;
    const position = follower.verifier.excludedAt ?? this.#ahead;
    if (
      position &&
      comparePositions(position, laterPosition(this.#pinned, this.#savedPin?.position ?? NO_POSITION)) > 0
    ) {
      this.#pinned = position;
      await writeDeploymentPin(keyFile, nodeKey, { ...follower.pin, position }).catch(() => undefined);
    }
  }

  #newBypass(): Bypass {
    const { position } = this;
    const collector = new RevisionCollector(position);
    const set = (keys: ClusterKeys): void => {
      if (this.#bypass === bypass) {
        bypass.keys = keys;
        this.#parts.member.keyring.set(keys);
      }
    };
    const pin = { ...this.#store.pin(), position };
    const bypass: Bypass = {
      collector,
      reader: new RevisionReader(this.#parts, pin, { keyring: { set }, sink: collector }),
    };
    return bypass;
  }

  /** The store may have taken some of the same revisions meanwhile. Applying them again changes nothing. */
  #fromBypass(bypass: Bypass): void {
    const { logger, name } = this.#parts.member;
    const [position, revision] = [bypass.collector.position(), bypass.collector.take()];
    if (this.#bypass === bypass && comparePositions(position, this.position) > 0) {
      this.#ahead = position;
      if (revision) {
        this.#deliver(revision);
        logger.info({ event: 'cluster', outcome: 'revision in memory', node: name, revision: revision.number });
      }
    }
  }

  #deliver(revision: Revision): void {
    for (const listener of this.#listeners) {
      listener(revision);
    }
  }
}
