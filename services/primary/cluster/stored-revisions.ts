import { type Position, type SignedRevision, type StoredRevisions, signSnapshot } from '#nats';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import { runtimeChanges } from '../store/state.ts';
import { clusterKeysOf, deploymentPinOf, secretsOf, writerKeysOf } from './cluster-secrets.ts';
import type { LeaderElection } from './election/leader-election.ts';
import { snapshotEntry } from './replica.ts';

/** How long a signed snapshot is kept for the other peers that want it. */
const KEEP_MS = 10_000;

export interface StartedPrimary {
  readonly revisions: RevisionWriter;
  readonly election: LeaderElection;
}

export interface OwnStoredRevisions extends StoredRevisions {
  isOutdated(): boolean;
  close(): void;
}

/** What a primary's own runtime may ask of the store. `started` returns undefined until the primary has. */
export function storedRevisionsOf(started: () => StartedPrimary | undefined): OwnStoredRevisions {
  // The runtime outlives the store by a moment, and still tells its peers where it is.
  let lastPosition: Position | undefined;
  const parts = (): StartedPrimary => started() as StartedPrimary;
  const signed = new Map<string, Promise<SignedRevision>>();
  let isOutdated = (): boolean => false;
  return {
    currentAt: () => started()?.election.currentAt,
    isKnownBehind: () => started()?.election.isKnownBehind ?? false,
    isRestored: () => started()?.election.isRestored ?? false,
    distrustWhen(check) {
      isOutdated = check;
    },
    isOutdated: () => isOutdated(),
    keys: () => clusterKeysOf(secretsOf(parts().revisions.state)),
    position: () => lastPosition ?? parts().election.position,
    close() {
      lastPosition = started()?.election.position;
    },
    pin: () => deploymentPinOf(secretsOf(parts().revisions.state)),
    snapshot() {
      const { state } = parts().revisions;
      return { number: state.revision, snapshot: true, changes: runtimeChanges(state.everything()) };
    },
    signedSnapshot() {
      const { state } = parts().revisions;
      const { position } = parts().election;
      const name = `${position.term}/${position.revision}`;
      let snapshot = signed.get(name);
      if (!snapshot) {
        snapshot = snapshotEntry(state).then((entry) =>
          signSnapshot(entry.parts.shared, position, writerKeysOf(state)),
        );
        signed.clear();
        signed.set(name, snapshot);
        setTimeout(() => signed.delete(name), KEEP_MS).unref();
      }
      return snapshot;
    },
  };
}
