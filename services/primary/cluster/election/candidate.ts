import { Keyring } from '#keystore';
import {
  type ClusterMember,
  comparePositions,
  type DeploymentPin,
  type DiscoveredNode,
  deploymentInStream,
  discoverNodes,
  hex,
  isOneTimeToken,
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
import { readElectionState } from './election-state.ts';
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
  /** The name of the other primary that holds the lease, as last seen. */
  holder: string | undefined;
  /** When the latest sync began that left this store with the stream's newest revision, on the monotonic clock. */
  currentAt: number | undefined;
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
    return promotion || this.#isLeaseAvailable(view) ? this.#takeOver(view, promotion) : undefined;
  }

  async #sync(): Promise<void> {
    const startedAt = performance.now();
    await this.#follower?.sync();
    if (this.#follower?.excluded) {
      throw new MembershipError('this primary was removed from the deployment; join again with an empty --data');
    }
    const newest = this.#follower?.newest ?? NO_POSITION;
    if (newest.revision > 0 && comparePositions(this.position, newest) >= 0) {
      this.currentAt = startedAt;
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

  async #takeOver(view: LeaseView, promotion: Promotion | undefined): Promise<Term> {
    const { member, store } = this.#parts;
    const others = await discoverNodes(member.link);
    await this.#sync();
    await this.#requireEligible(others, view, promotion === 'forced');
    await this.lease.acquire(promotion ? await this.lease.observe() : view);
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
        throw new Error('the deployment exists already; waiting for its active primary');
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
    // The follower gets a throwaway keyring, because a primary loads its keys from its store.
    return pin && new RevisionStreamFollower({ ...member, keyring: new Keyring(), sink: this.#replica }, pin);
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
      throw new MembershipError('this NATS has a deployment already; to be its standby, give --join-token');
    }
    this.#tokenKey ??= await TokenKey.derive(token);
    const pin = await join(link, { name, role: 'primary', nodeKey }, this.#tokenKey);
    logger.info({ event: 'cluster', outcome: 'joined', node: name });
    // The store will soon hold everything in the pin, so a read-only key file does no harm.
    await writeDeploymentPin(keyFile, nodeKey, pin).catch(() => undefined);
    return pin;
  }
}
