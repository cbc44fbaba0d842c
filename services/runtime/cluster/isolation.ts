import { randomBytes } from 'node:crypto';
import type { SessionCache } from '#cache';
import type { Peers } from './peers.ts';

const QUESTION_KEY = 'peers:cut off';
/** A primary may not be behind the load balancer, so its answer counts only for another primary. */
const RUNTIME_WITNESS_KEY = 'peers:runtime serving';
const PRIMARY_WITNESS_KEY = 'peers:primary serving';
const RECORD_FORMAT = 1;
/** Allows for clocks that differ. A record counts only when it has just changed. */
const RECORD_MS = 60_000;
/**
 * In checks, one a second. The wait is longer than a witness counts, so the last node to be cut off never leaves the
 * load balancer.
 */
const WAIT_CHECKS = 5;
const WITNESS_CHECKS = 3;
const NAMES_LISTED = 5;

export interface IsolationParts {
  readonly peers: Peers;
  /** Redis, which is the one way left to hear of the others. */
  readonly cache: SessionCache | undefined;
  readonly isPrimary: boolean;
  hasNats(): boolean;
  /** Whether the node knows addresses at which it has found no peer. */
  hasLeads(): boolean;
  takesLogins(): boolean;
}

/**
 * Whether this node can reach its peers. One that is cut off cannot tell whether all the others are too, so it leaves
 * the load balancer only while a node that is not cut off says, through Redis, that it is serving.
 */
export class Isolation {
  readonly #parts: IsolationParts;
  #cutOffChecks = 0;
  /** The last answer under each key. */
  readonly #witnesses = new Map<string, Buffer>();
  #witnessAge = Number.POSITIVE_INFINITY;
  #checking = false;

  constructor(parts: IsolationParts) {
    this.#parts = parts;
  }

  /** With NATS, a silent peer is that peer's fault, and the primary reports it. */
  get problem(): string | undefined {
    const { peers, hasNats, hasLeads } = this.#parts;
    if (hasNats()) {
      return undefined;
    }
    const missing = peers.all.filter(({ path, hasEnded, heartbeat }) => !path && !hasEnded && !heartbeat.radiusOff);
    const names = missing.slice(0, NAMES_LISTED).map(({ heartbeat }) => `"${heartbeat.node}"`);
    const more = missing.length > names.length ? ` and ${missing.length - names.length} more` : '';
    if (missing.length > 0) {
      return `cannot reach ${names.join(', ')}${more} by NATS or by a peer port`;
    }
    return peers.all.length === 0 && hasLeads() ? 'cannot reach any node by NATS or by a peer port' : undefined;
  }

  /** True if the node reaches none of the others that answer RADIUS. */
  get isCutOff(): boolean {
    return this.problem !== undefined && this.#parts.peers.live.every(({ heartbeat }) => heartbeat.radiusOff);
  }

  get whyUnready(): string | undefined {
    const hasWitness = this.#cutOffChecks > WAIT_CHECKS && this.#witnessAge <= WITNESS_CHECKS;
    return hasWitness && this.isCutOff ? `${this.problem}, and another node is serving` : undefined;
  }

  /** To be called every second. */
  async check(): Promise<void> {
    const { cache } = this.#parts;
    this.#cutOffChecks = this.isCutOff ? this.#cutOffChecks + 1 : 0;
    this.#witnessAge++;
    if (cache && !this.#checking) {
      this.#checking = true;
      await (this.isCutOff ? this.#askForWitness(cache) : this.#answer(cache));
      this.#checking = false;
    }
  }

  async #askForWitness(cache: SessionCache): Promise<void> {
    await this.#put(cache, QUESTION_KEY);
    for (const key of this.#parts.isPrimary ? [RUNTIME_WITNESS_KEY, PRIMARY_WITNESS_KEY] : [RUNTIME_WITNESS_KEY]) {
      const witness = await cache.get(key);
      if (witness?.[0] === RECORD_FORMAT) {
        this.#witnessAge = this.#witnesses.get(key)?.equals(witness) === false ? 0 : this.#witnessAge;
        this.#witnesses.set(key, witness);
      }
    }
  }

  async #answer(cache: SessionCache): Promise<void> {
    this.#witnesses.clear();
    if (this.#parts.takesLogins() && (await cache.get(QUESTION_KEY))) {
      await this.#put(cache, this.#parts.isPrimary ? PRIMARY_WITNESS_KEY : RUNTIME_WITNESS_KEY);
    }
  }

  #put(cache: SessionCache, key: string): Promise<void> {
    return cache.put(key, Buffer.concat([Buffer.of(RECORD_FORMAT), randomBytes(8)]), Date.now() + RECORD_MS);
  }
}
