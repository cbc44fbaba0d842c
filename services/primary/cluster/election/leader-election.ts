import { ApiError } from '#api';
import {
  answerDiscovery,
  comparePositions,
  MembershipError,
  NEW_REVISION_SUBJECT,
  NO_POSITION,
  PollLoop,
  type Position,
  writeDeploymentPin,
} from '#nats';
import type { AuditedRevision } from '../../revisions/revision-writer.ts';
import type { State } from '../../store/state.ts';
import { deploymentPinOf, secretsOf } from '../cluster-secrets.ts';
import { waitFor } from '../wait-for.ts';
import { Candidate, type CandidateParts, type Promotion } from './candidate.ts';
import { readElectionState } from './election-state.ts';
import type { Term } from './term.ts';

const STANDBY_STEP_MS = 400;
const ACTIVE_STEP_MS = 1000;
/** Each attempt to catch up reads the stream from its last snapshot. */
const BEHIND_STEP_MS = 2000;
const WRITABLE_WAIT_MS = 6000;
const PROMOTION_WAIT_MS = 12_000;

export interface LeaderElectionParts extends CandidateParts {
  /** Runs at the start of each term, and may write. The result is closed when the term ends. */
  onActive(): Promise<{ close(): unknown }>;
  onFatal(error: Error): void;
}

/** Moves a primary between standby and active. The active primary is the leader: the holder of the lease. */
export class LeaderElection {
  readonly #parts: LeaderElectionParts;
  readonly #wasRestored: boolean;
  readonly #candidate: Candidate;
  readonly #loop = new PollLoop(() => this.#step());
  /** The lease is renewed in a loop of its own, because the main loop waits behind long writes. */
  readonly #renewal = new PollLoop(() => this.#renew());
  #lastFailure: string | undefined = 'starting';
  #term: Term | undefined;
  #activeTasks: { close(): unknown } | undefined;
  #renewedAt: number | undefined;
  #promotion: { kind: Promotion; refusal?: string } | undefined;

  constructor(parts: LeaderElectionParts) {
    const { link, name } = parts.member;
    this.#parts = parts;
    this.#candidate = new Candidate(parts);
    this.#wasRestored = readElectionState(parts.store).restored;
    link.listen(link.subject(NEW_REVISION_SUBJECT), () => !this.#term && this.#loop.wake());
    link.onChange(this.#loop.wake);
    answerDiscovery(link, () => {
      const deployment = parts.revisions.state.get('clusterSecrets')?.deployment;
      return deployment === undefined ? undefined : { deployment, node: name, position: this.position };
    });
  }

  get isActive(): boolean {
    return this.#activeTasks !== undefined && this.#term?.ended === undefined;
  }

  /** Why this primary is neither a healthy active one nor a healthy standby. */
  get problem(): string | undefined {
    const { store, revisions } = this.#parts;
    const problem = store.problem ?? this.#lastFailure ?? revisions.behind;
    const isBehind = revisions.behind !== undefined && revisions.state.revision > 0;
    return isBehind ? `its store stopped at revision ${revisions.state.revision}: ${problem}` : problem;
  }

  get position(): Position {
    return this.#candidate.position;
  }

  /**
   * The performance.now() at which the latest check began that showed this store to hold the deployment's newest
   * revision: a standby's sync, or the active primary's renewal of its lease.
   */
  get currentAt(): number | undefined {
    const times = [this.#candidate.currentAt, this.#renewedAt].filter((time) => time !== undefined);
    return times.length > 0 ? Math.max(...times) : undefined;
  }

  get isRestored(): boolean {
    return this.#wasRestored && this.currentAt === undefined;
  }

  get isKnownBehind(): boolean {
    const { foundAhead = NO_POSITION } = this.#candidate;
    return (
      this.isRestored || this.#parts.revisions.behind !== undefined || comparePositions(foundAhead, this.position) > 0
    );
  }

  /** The name of the active primary, if it is another one. */
  get activePeer(): string | undefined {
    return this.#term ? undefined : this.#candidate.holder;
  }

  /** Says which primary can write. It waits briefly if none is active, as while one reacquires its own lease. */
  async findActivePrimary(): Promise<'this one' | 'another'> {
    const { member, store } = this.#parts;
    const { link } = member;
    const isWritable = (): boolean => this.#term !== undefined && this.#term.ended === undefined;
    await waitFor(
      () => isWritable() || (this.activePeer ?? link.problem ?? store.problem) !== undefined,
      WRITABLE_WAIT_MS,
    );
    if (link.problem !== undefined) {
      throw new ApiError('UNAVAILABLE', `the change could not be made durable: NATS is unreachable (${link.problem})`);
    }
    if (this.activePeer !== undefined) {
      // A standby that cannot catch up would hold up the active primary's other writes while it tried.
      if (store.problem !== undefined) {
        throw new ApiError(
          'UNAVAILABLE',
          `nothing was written: ${store.problem}. Make the change at "${this.activePeer}"`,
        );
      }
      return 'another';
    }
    if (!isWritable()) {
      throw new ApiError(
        'UNAVAILABLE',
        `the change could not be made durable: ${this.#term?.ended ?? this.problem ?? 'no primary is active'}`,
      );
    }
    return 'this one';
  }

  async propose(revision: AuditedRevision, before: State, next: State): Promise<void> {
    const term = this.#term;
    if (!term) {
      throw new Error('this primary is no longer the active one');
    }
    if (!before.get('clusterSecrets')) {
      await this.#pinAtBootstrap(next);
    }
    await term.propose(revision, before, next).catch((error: Error) => {
      this.#loop.wake();
      throw error;
    });
  }

  async promote(kind: Promotion): Promise<void> {
    const promotion: { kind: Promotion; refusal?: string } = { kind };
    this.#promotion = promotion;
    this.#loop.wake();
    await waitFor(() => this.isActive || promotion.refusal !== undefined, PROMOTION_WAIT_MS);
    this.#promotion = undefined;
    if (!this.isActive) {
      throw new Error(promotion.refusal ?? this.problem ?? 'it did not become active in time');
    }
  }

  /** Releases the lease, so that a standby need not wait for it to expire. */
  async close(): Promise<void> {
    await Promise.all([this.#loop.stop(), this.#renewal.stop()]);
    if (this.#term) {
      await this.#stepDown('the server is stopping');
      await this.#candidate.lease.release().catch(() => undefined);
    }
  }

  /**
   * If this primary crashes between publishing the first revision and storing it, the pin lets it read that revision
   * back.
   */
  async #pinAtBootstrap(state: State): Promise<void> {
    const { keyFile, nodeKey } = this.#parts.member;
    await writeDeploymentPin(keyFile, nodeKey, deploymentPinOf(secretsOf(state))).catch(() => undefined);
  }

  async #renew(): Promise<number> {
    const startedAt = performance.now();
    const term = this.#term;
    await term?.renew();
    const { revisions, store } = this.#parts;
    if (term === this.#term && this.isActive && revisions.behind === undefined) {
      this.#renewedAt = startedAt;
    }
    this.#candidate.handOver.setOffered(this.isActive && store.problem !== undefined);
    if (this.#term?.ended !== undefined) {
      this.#loop.wake();
    }
    return ACTIVE_STEP_MS;
  }

  async #step(): Promise<number> {
    const { revisions } = this.#parts;
    const promotion = this.#promotion;
    try {
      this.#term ??= await this.#candidate.step(promotion?.kind);
      const term = this.#term;
      if (term && !this.#activeTasks) {
        await this.#activate();
      } else if (term) {
        await revisions.runExclusive((state) => term.maintain(state));
      }
      this.#lastFailure = undefined;
    } catch (error) {
      await this.#handleFailure(error as Error, promotion);
    }
    if (this.isActive) {
      return ACTIVE_STEP_MS;
    }
    return revisions.behind === undefined ? STANDBY_STEP_MS : BEHIND_STEP_MS;
  }

  async #activate(): Promise<void> {
    const { revisions, member, onActive } = this.#parts;
    const activeTasks = await onActive();
    try {
      await revisions.runExclusive((state) => (this.#term as Term).maintain(state));
    } catch (error) {
      await activeTasks.close();
      throw error;
    }
    this.#activeTasks = activeTasks;
    member.logger.info({ event: 'cluster', outcome: 'active', node: member.name, revision: revisions.state.revision });
  }

  async #handleFailure(error: Error, promotion: { refusal?: string } | undefined): Promise<void> {
    const { member, store, onFatal } = this.#parts;
    const cause = this.#term?.ended ?? error.message;
    if (this.#term) {
      await this.#stepDown(cause);
      if (store.problem !== undefined) {
        await this.#candidate.lease.release().catch(() => undefined);
      }
    } else if (
      cause !== this.#lastFailure &&
      member.link.problem === undefined &&
      !(error instanceof MembershipError)
    ) {
      member.logger.warn({ event: 'cluster', outcome: 'waiting', detail: cause });
    }
    this.#lastFailure = cause;
    // A promotion that only lost a race with the old primary's last write is retried.
    if (promotion && !/wrong last sequence/.test(cause)) {
      promotion.refusal = cause;
    }
    if (error instanceof MembershipError) {
      void this.#loop.stop();
      onFatal(error);
    }
  }

  async #stepDown(cause: string): Promise<void> {
    const { revisions, member } = this.#parts;
    (this.#term as Term).ended ??= cause;
    await this.#activeTasks?.close();
    this.#activeTasks = undefined;
    // A write in progress must finish before this primary follows the stream again.
    await revisions.runExclusive(async () => undefined).catch(() => undefined);
    this.#term = undefined;
    member.logger.warn({ event: 'cluster', outcome: 'standby', node: member.name, detail: cause });
  }
}
