import { type Change, type ClusterNode, type Revision, resourceKey } from '#config';
import { hasKey } from '#keystore';
import {
  answerDiscovery,
  type ClusterMember,
  comparePositions,
  type DeploymentPin,
  join,
  laterPosition,
  MembershipError,
  NEW_REVISION_SUBJECT,
  NO_POSITION,
  PollLoop,
  type Position,
  RevisionChain,
  readDeploymentPin,
  type SignedRevision,
  TokenKey,
  writeDeploymentPin,
} from '#nats';
import { RevisionCollector } from './revision-collector.ts';
import { type ReaderParts, RevisionReader } from './revision-reader.ts';
import type { RevisionSource } from './revision-source.ts';

/** A message on NEW_REVISION_SUBJECT wakes the loop at once. Polling covers a missed message. */
const POLL_MS = 2000;
const RETRY_MS = 300;
/** The pin is the deployment and the highest revision, as saved in node.key. */
const PIN_EVERY_MS = 5000;

/** Gets a runtime node its configuration: joins the deployment if necessary, and then follows its revisions. */
export class RevisionFeed implements RevisionSource {
  position: Position = NO_POSITION;
  currentAt: number | undefined;
  problem: string | undefined = 'starting';
  readonly #parts: ReaderParts;
  readonly #member: ClusterMember;
  readonly #token: string | undefined;
  readonly #onFatal: (error: Error) => void;
  readonly #listeners: ((revision: Revision) => void)[] = [];
  readonly #collector = new RevisionCollector(NO_POSITION, (changes) => this.#checkOwnEntry(changes));
  readonly #chain = new RevisionChain();
  #loop: PollLoop | undefined;
  #tokenKey: TokenKey | undefined;
  #reader: RevisionReader | undefined;
  #pinned = { position: NO_POSITION, at: Number.NEGATIVE_INFINITY, failed: false };

  constructor(parts: ReaderParts, token: string | undefined, onFatal: (error: Error) => void) {
    const { member, peers } = parts;
    const { link, name } = member;
    this.#parts = parts;
    this.#member = member;
    this.#token = token;
    this.#onFatal = onFatal;
    link.listen(link.subject(NEW_REVISION_SUBJECT), () => this.#reader && this.#loop?.wake());
    link.onChange(() => this.#loop?.wake());
    peers.watchers.push(({ position }) => comparePositions(position, this.position) > 0 && this.#loop?.wake());
    answerDiscovery(link, () => {
      const deployment = this.#reader?.follower.pin.deployment;
      return deployment === undefined ? undefined : { deployment, node: name, position: this.#highestPosition() };
    });
  }

  get excluded(): boolean {
    return this.#reader?.follower.excluded ?? false;
  }

  followRevisions(listener: (revision: Revision) => void): void {
    this.#listeners.push(listener);
  }

  async chainFor(): Promise<readonly SignedRevision[]> {
    return [...this.#chain.revisions];
  }

  start(): void {
    this.#loop = new PollLoop(() => this.#step());
  }

  async close(): Promise<void> {
    await this.#loop?.stop();
    await this.#savePin();
  }

  async #step(): Promise<number> {
    try {
      this.#reader ??= this.#follow(
        (await readDeploymentPin(this.#member.keyFile)) ?? (await this.#join('this node has not joined a deployment')),
      );
      const failure = this.excluded ? undefined : await this.#read(this.#reader).catch((error: Error) => error);
      if (this.excluded) {
        this.#reader = this.#follow(await this.#join('this node was removed from the deployment, or has expired'));
        return 0;
      }
      if (performance.now() - this.#pinned.at >= PIN_EVERY_MS) {
        await this.#savePin();
      }
      if (failure) {
        throw failure;
      }
      const served = this.position !== NO_POSITION && this.position === this.#collector.position();
      this.#setProblem(
        served ? undefined : 'JetStream holds no revision that this node can use; a primary must publish one',
      );
      return served ? POLL_MS : RETRY_MS;
    } catch (error) {
      if (error instanceof MembershipError) {
        this.#onFatal(error);
        void this.#loop?.stop();
      } else if (!this.#member.link.closed.aborted) {
        this.#setProblem((error as Error).message);
      }
      return this.position === NO_POSITION ? RETRY_MS : POLL_MS / 2;
    }
  }

  async #read(reader: RevisionReader): Promise<undefined> {
    const startedAt = performance.now();
    if (await reader.read(() => this.#deliver(reader.follower.pin))) {
      this.currentAt = startedAt;
    }
  }

  async #join(cause: string): Promise<DeploymentPin> {
    const { link, name, nodeKey, logger } = this.#member;
    if (this.#token === undefined) {
      throw new MembershipError(`${cause}; give --join-token, from "eapwarden nodes token"`);
    }
    this.#tokenKey ??= await TokenKey.derive(this.#token);
    const pin = await join(link, { name, role: 'runtime', nodeKey }, this.#tokenKey);
    logger.info({ event: 'cluster', outcome: 'joined', node: name });
    await this.#writeDeploymentPin(pin);
    return pin;
  }

  #follow(pin: DeploymentPin): RevisionReader {
    this.#pinned = { ...this.#pinned, position: pin.position };
    return new RevisionReader(this.#parts, pin, { keyring: this.#member.keyring, sink: this.#collector }, this.#chain);
  }

  #checkOwnEntry(changes: readonly Change[]): void {
    const { name, nodeKey, keyFile } = this.#member;
    const nodes = changes.flatMap(({ kind, value }) => (kind === 'nodes' && value ? [value as ClusterNode] : []));
    const own = nodes.find((node) => hasKey(node, nodeKey.publicKey));
    if (own && (own.role !== 'runtime' || resourceKey('nodes', own.name) !== resourceKey('nodes', name))) {
      throw new MembershipError(
        `${keyFile} belongs to the ${own.role} node "${own.name}"; give that --role and --node-name`,
      );
    }
  }

  /** Delivers what has been read, unless it is older than a revision that this node has served. */
  #deliver(pin: DeploymentPin): void {
    const position = this.#collector.position();
    if (comparePositions(position, pin.position) < 0) {
      return;
    }
    const revision = this.#collector.take();
    this.position = position;
    if (revision) {
      for (const listener of this.#listeners) {
        listener(revision);
      }
      this.#member.logger.info({ event: 'revision', revision: revision.number, node: this.#member.name });
    }
  }

  #highestPosition(): Position {
    return laterPosition(this.#pinned.position, this.#collector.position());
  }

  async #savePin(): Promise<void> {
    if (this.#reader && this.#highestPosition() !== this.#pinned.position) {
      await this.#writeDeploymentPin({ ...this.#reader.follower.pin, position: this.#highestPosition() });
    }
  }

  async #writeDeploymentPin(pin: DeploymentPin): Promise<void> {
    const { keyFile, nodeKey, logger } = this.#member;
    let { failed } = this.#pinned;
    await writeDeploymentPin(keyFile, nodeKey, pin).catch((error: Error) => {
      if (!failed) {
        logger.warn({
          event: 'cluster',
          outcome: 'not pinned',
          detail: `a restart may need the primary and a join token: ${error.message}`,
        });
      }
      failed = true;
    });
    this.#pinned = { position: pin.position, at: performance.now(), failed };
  }

  #setProblem(problem: string | undefined): void {
    if (problem !== undefined && problem !== this.problem && this.#member.link.problem === undefined) {
      this.#member.logger.warn({ event: 'cluster', outcome: 'waiting', detail: problem });
    }
    this.problem = problem;
  }
}
