import { Keyring } from '#keystore';
import {
  type ClusterMember,
  comparePositions,
  type DeploymentPin,
  type DiscoveredNode,
  deploymentInStream,
  discoverNodes,
  type FollowedRevision,
  hex,
  isOneTimeToken,
  JoinUnansweredError,
  join,
  Lease,
  type LeaseView,
  MembershipError,
  NO_POSITION,
  type Position,
  RevisionStreamFollower,
  RevisionStreamWriter,
  readDeploymentPin,
  TokenKey,
  writeDeploymentPin,
} from '#nats';
import type { RevisionWriter } from '../../revisions/revision-writer.ts';
import type { Store } from '../../store/store.ts';
import { deploymentPinOf } from '../cluster-secrets.ts';
import { Replica } from '../replica.ts';
import { readElectionState, stageElectionState } from './election-state.ts';
import { HandOver } from './hand-over.ts';
import { NO_ACTIVE_PRIMARY, NO_TOKEN } from './lost-store.ts';
import { Term } from './term.ts';

const LEASE_MS = 7000;
/**
 * Long enough to see that this node's previous process has stopped, or for a live primary to reacquire a lost lease.
 */
const SHORT_WAIT_MS = 2500;
const DAY_MS = 86_400_000;

export type Promotion = 'asked' | 'forced';

export interface CandidateParts {
  readonly member: ClusterMember;
  readonly revisions: RevisionWriter;
  readonly store: Store;
  /** The join token of this primary. */
  readonly token: string | undefined;
}

/**
 * A primary while it is not active. It joins or bootstraps the deployment, follows the revision stream, and acquires
 * the lease when it is available.
 */
export class Candidate {
  readonly lease: Lease;
  readonly handOver: HandOver;
  /** The name of the other primary that holds the lease, as last seen. */
  holder: string | undefined;
  /** When the latest sync began that left this store with the stream's newest revision, on the monotonic clock. */
  currentAt: number | undefined;
  /** The position that another node had reached beyond this store's, when this primary last tried to take over. */
  foundAhead: Position | undefined;
  readonly #parts: CandidateParts;
  readonly #replica: Replica;
  readonly #ownKey: string;
  #follower: RevisionStreamFollower | undefined;
  #tokenKey: TokenKey | undefined;

  constructor(parts: CandidateParts) {
    const { link, name, nodeKey } = parts.member;
    this.#parts = parts;
    this.#ownKey = hex(nodeKey.publicKey.signing);
    this.lease = new Lease(link, name, this.#ownKey);
    this.handOver = new HandOver(link);
    this.#replica = new Replica(parts.revisions, parts.store);
  }

  get position(): Position {
    return this.#replica.position();
  }

  /**
   * One round of the election. Returns a term if this primary acquired the lease, and throws the cause if it may not
   * take over.
   */
  async step(promotion: Promotion | undefined): Promise<Term | undefined> {
    this.holder = undefined;
    this.#follower ??= await this.#createFollower();
    const view = await this.lease.observe();
    this.holder = view.holder?.key === this.#ownKey ? undefined : view.holder?.node;
    await this.#sync();
    if (!promotion && !this.#isLeaseAvailable(view) && !this.handOver.isOfferedBy(view)) {
      return undefined;
    }
    await this.#parts.store.requireWritable();
    return this.#takeOver(view, promotion);
  }

  async #sync(): Promise<void> {
    const startedAt = performance.now();
    await this.#follower?.sync();
    if (this.#follower?.excluded) {
      // After a restart without NATS, the pin keeps this primary from serving its store.
      const { keyFile, nodeKey } = this.#parts.member;
      await writeDeploymentPin(keyFile, nodeKey, { ...this.#follower.pin, position: this.#follower.newest }).catch(
        () => undefined,
      );
      throw new MembershipError('this primary was removed from the deployment; join again with an empty --data');
    }
    const newest = this.#follower?.newest ?? NO_POSITION;
    const { revisions } = this.#parts;
    if (comparePositions(this.position, newest) < 0) {
      revisions.behind = `JetStream lacks the revisions that lead to revision ${newest.revision}`;
      return;
    }
    revisions.behind = undefined;
    if (newest.revision > 0) {
      this.currentAt = startedAt;
    }
  }

  async #apply(revision: FollowedRevision): Promise<void> {
    const { revisions, store } = this.#parts;
    try {
      // This comes first, so that a primary with a full disk does not read a large snapshot again and again.
      await store.requireWritable();
      stageElectionState(store, { term: revision.position.term });
      await this.#replica.apply(revision);
    } catch (error) {
      revisions.behind = (error as Error).message;
      throw error;
    } finally {
      stageElectionState(store, undefined);
    }
  }

  #isLeaseAvailable({ holder, version, unchangedMs }: LeaseView): boolean {
    if (holder) {
      const wait = holder.key === this.#ownKey ? SHORT_WAIT_MS : LEASE_MS;
      return holder.instance === this.#parts.member.link.instance || unchangedMs >= wait;
    }
    const { term, wrote, restored } = readElectionState(this.#parts.store);
    return version > 0 || term === 0 || wrote || restored || unchangedMs >= SHORT_WAIT_MS;
  }

  async #takeOver(view: LeaseView, promotion: Promotion | undefined): Promise<Term | undefined> {
    const { member, store } = this.#parts;
    const others = await discoverNodes(member.link);
    await this.#sync();
    await this.#requireEligible(others, view, promotion === 'forced');
    // The holder still renews the lease during a promotion or a hand-over, so the earlier view is out of date.
    const isVacant = !promotion && this.#isLeaseAvailable(view);
    const latest = isVacant ? view : await this.lease.observe();
    if (!isVacant && !promotion && !this.handOver.isOfferedBy(latest)) {
      return undefined;
    }
    await this.lease.acquire(latest);
    this.holder = undefined;

    // The clock matters only when every record of the last term is lost: it then keeps the new term above the old one.
    const discoveredTerms = others.map(({ position }) => position.term).filter((term) => term < Date.now() + DAY_MS);
    const writer = new RevisionStreamWriter(member.link);
    await writer.inspect();
    await this.#sync();
    await this.#requireEligible([], view, promotion === 'forced');
    writer.begin(
      Math.max(Date.now(), this.position.term, this.#follower?.newest.term ?? 0, ...discoveredTerms) + 1,
      this.position,
    );
    this.#follower = undefined;
    return new Term({ lease: this.lease, store, writer });
  }

  async #requireEligible(others: DiscoveredNode[], view: LeaseView, forced: boolean): Promise<void> {
    const { member, revisions, store } = this.#parts;
    const deployment = revisions.state.get('clusterSecrets')?.deployment;
    const inStream = await deploymentInStream(member.link);
    if (deployment === undefined) {
      if (this.#follower || inStream !== undefined || others.length > 0) {
        throw new Error(NO_ACTIVE_PRIMARY);
      }
      return;
    }
    if (inStream !== undefined && inStream !== deployment && !forced) {
      throw new Error('JetStream holds another deployment; give each its own --cluster-name');
    }
    const own = this.position;
    if (comparePositions(this.#follower?.newest ?? NO_POSITION, own) > 0) {
      throw new Error('this primary has not caught up with the revision stream');
    }
    const { wrote, restored } = readElectionState(store);
    // The writer of a term may lack that term's last revision, but only one that it never acknowledged to a caller.
    const highestAllowed = (term: number): number => own.revision + (wrote && !restored && term === own.term ? 1 : 0);
    const ahead = others.find(
      ({ deployment: theirs, position }) =>
        theirs === deployment && position.term >= own.term && position.revision > highestAllowed(position.term),
    );
    this.foundAhead = ahead?.position;
    // Even a restored primary first waits one lease period, so that a standby with newer data can take over.
    if (ahead && !forced && !(restored && view.unchangedMs >= LEASE_MS)) {
      const gap = `"${ahead.node}" has revision ${ahead.position.revision}, this primary has ${own.revision}, and JetStream has lost the difference`;
      throw new Error(`${gap}; start the primary that has it, or give it up with "eapwarden nodes promote --force"`);
    }
  }

  /** Joins if necessary. Returns undefined if there may be no deployment yet. */
  async #createFollower(): Promise<RevisionStreamFollower | undefined> {
    const { member, revisions } = this.#parts;
    const secrets = revisions.state.get('clusterSecrets');
    const pin = secrets ? deploymentPinOf(secrets) : await this.#findPin();
    if (secrets) {
      await this.#savePinIfMissing(deploymentPinOf(secrets, this.position));
    }
    const sink = { position: () => this.position, apply: (revision: FollowedRevision) => this.#apply(revision) };
    // The follower gets a throwaway keyring, because a primary loads its keys from its store.
    return pin && new RevisionStreamFollower({ ...member, keyring: new Keyring(), sink }, pin);
  }

  /** With the pin, node.key alone can read the store back from the stream. A restored key has none at first. */
  async #savePinIfMissing(pin: DeploymentPin): Promise<void> {
    const { keyFile, nodeKey } = this.#parts.member;
    const saved = await readDeploymentPin(keyFile).catch(() => undefined);
    if (saved?.deployment !== pin.deployment) {
      await writeDeploymentPin(keyFile, nodeKey, pin).catch(() => undefined);
    }
  }

  async #findPin(): Promise<DeploymentPin | undefined> {
    const { member, revisions, token } = this.#parts;
    const { link, name, nodeKey, keyFile, logger } = member;
    const savedPin = await readDeploymentPin(keyFile);
    const inStream = await deploymentInStream(link);
    // A bootstrapping primary writes its pin before it publishes, so the pin counts only if the publish succeeded.
    if (savedPin && (savedPin.deployment === inStream || savedPin.position.revision > 0)) {
      return savedPin;
    }
    if (inStream === undefined && !isOneTimeToken(token ?? '')) {
      return undefined;
    }
    if (revisions.state.revision > 0) {
      throw new MembershipError(
        "this NATS has a deployment already, and joining it would erase this standalone server's store; use an empty --data, or another --cluster-name",
      );
    }
    if (token === undefined) {
      throw new MembershipError(NO_TOKEN);
    }
    this.#tokenKey ??= await TokenKey.derive(token);
    const pin = await join(link, { name, role: 'primary', nodeKey }, this.#tokenKey).catch((error: Error) => {
      throw error instanceof JoinUnansweredError ? new Error(NO_ACTIVE_PRIMARY) : error;
    });
    logger.info({ event: 'cluster', outcome: 'joined', node: name });
    // The store will soon hold everything in the pin, so a read-only key file does no harm.
    await writeDeploymentPin(keyFile, nodeKey, pin).catch(() => undefined);
    return pin;
  }
}
