import type { Heartbeat } from '#api';
import { BoundedMap } from '#cache';
import { type ClusterNode, resourceKey } from '#config';
import { comparePositions, NO_POSITION, type Position } from '#nats';

const MAX_PRIMARIES = 2000;

export interface StalenessParts {
  readonly ownName: string;
  /** From --max-staleness. */
  readonly limitMs: number | undefined;
  /** The position of the revision that new logins get, or undefined while they get none or an earlier one. */
  served(): Position | undefined;
  primaries(): readonly ClusterNode[];
  /** Whether this node knows of a later revision, as a primary does that starts from an old copy of its volume. */
  isKnownBehind(): boolean;
}

/**
 * How long ago this node last knew that it had the deployment's newest revision. Each proof counts from when the
 * question was asked, so neither a late answer nor one passed from node to node makes a configuration younger.
 */
export class Staleness {
  readonly #parts: StalenessParts;
  /** When each primary last had no revision that this node lacks. */
  readonly #primaries = new BoundedMap<number>(MAX_PRIMARIES);
  #confirmedAt: number | undefined;

  constructor(parts: StalenessParts) {
    this.#parts = parts;
  }

  /** Undefined if the node has had no proof since it started. */
  get ms(): number | undefined {
    return this.#confirmedAt === undefined ? undefined : performance.now() - this.#confirmedAt;
  }

  /** A node that has just started may have been away for any time, so it needs a proof first. */
  get whyBeyondLimit(): string | undefined {
    const { limitMs } = this.#parts;
    if (limitMs === undefined || (this.ms ?? Number.POSITIVE_INFINITY) <= limitMs) {
      return undefined;
    }
    const since = this.ms === undefined ? 'since it started' : `for more than ${limitMs / 1000} s`;
    return `this node has not heard from the deployment ${since}, and has --max-staleness`;
  }

  /** `position` was the newest at the time `at`, on the monotonic clock. */
  confirm(position: Position, at: number): void {
    if (this.#has(position)) {
      this.#confirmedAt = Math.max(this.#confirmedAt ?? at, at);
    }
  }

  hearPeer({ node, primary, stalenessMs, position }: Heartbeat, askedAt: number): void {
    if (stalenessMs !== undefined) {
      this.confirm(position ?? NO_POSITION, askedAt - stalenessMs);
    }
    if (primary && position?.revision && this.#has(position)) {
      this.#primaries.set(resourceKey('nodes', node), askedAt);
    }
  }

  /** Only a primary can make a revision. So while none has a newer one, the node is current even without NATS. */
  askPrimaries(): void {
    const { ownName, primaries, served, isKnownBehind } = this.#parts;
    const times = primaries()
      .map(({ name }) => resourceKey('nodes', name))
      .map((name) => (name === resourceKey('nodes', ownName) ? performance.now() : this.#primaries.get(name)));
    if (!isKnownBehind() && times.length > 0 && times.every((time) => time !== undefined)) {
      this.confirm(served() ?? NO_POSITION, Math.min(...times));
    }
  }

  #has(position: Position): boolean {
    const served = this.#parts.served();
    return served !== undefined && comparePositions(served, position) >= 0;
  }
}
