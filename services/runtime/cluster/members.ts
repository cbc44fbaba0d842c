import { BoundedMap } from '#cache';
import { type ClusterNode, type Revision, resourceKey } from '#config';

const MAX_FORMER = 4000;

/** The deployment's nodes, as of the latest revision that this node has. */
export class Members {
  readonly #nodes = new Map<string, ClusterNode>();
  readonly #keysSeen = new BoundedMap<true>(MAX_FORMER);

  get isEmpty(): boolean {
    return this.#nodes.size === 0;
  }

  get primaries(): ClusterNode[] {
    return [...this.#nodes.values()].filter(({ role }) => role !== 'runtime');
  }

  apply({ snapshot, changes }: Revision): void {
    for (const { signingKey } of this.#nodes.values()) {
      this.#keysSeen.set(signingKey, true);
    }
    if (snapshot) {
      this.#nodes.clear();
    }
    for (const { kind, name, value } of changes) {
      if (kind === 'nodes' && value) {
        this.#nodes.set(resourceKey(kind, name), value as ClusterNode);
      } else if (kind === 'nodes') {
        this.#nodes.delete(resourceKey(kind, name));
      }
    }
  }

  /** `signingKey` is in hexadecimal. */
  standingOf(signingKey: string): 'member' | 'removed' | undefined {
    if ([...this.#nodes.values()].some((node) => node.signingKey === signingKey)) {
      return 'member';
    }
    return this.#keysSeen.has(signingKey) ? 'removed' : undefined;
  }
}
