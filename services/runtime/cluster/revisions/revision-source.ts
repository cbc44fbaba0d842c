import type { Revision } from '#config';
import type { Position, SignedRevision } from '#nats';

/** Where a clustered runtime gets its configuration. */
export interface RevisionSource {
  followRevisions(listener: (revision: Revision) => void): void;
  /** Of the last revision that the listeners got. */
  readonly position: Position;
  /** When the revision stream was last found to end at `position` or before it, on the monotonic clock. */
  readonly currentAt: number | undefined;
  /** Why this node may be behind. */
  readonly problem: string | undefined;
  /** The deployment has removed this node, which may yet join again. */
  readonly excluded: boolean;
  /** For a peer at this position: a chain of revisions that ends at this node's own. */
  chainFor(position: Position): Promise<readonly SignedRevision[]>;
  start(): void;
  /** Close the NATS link first, so that this waits for no request. */
  close(): Promise<void>;
}
