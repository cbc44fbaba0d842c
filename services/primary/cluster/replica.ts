// Turns a primary's revisions into entries of the revision stream, and back.
import type { AuditEntry } from '#api';
import type { FollowedRevision, Position, StreamEntry } from '#nats';
import { paced } from '../pace.ts';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import { changesNothing } from '../revisions/write-checks.ts';
import { type CommittedRevision, decodeRevision, encodeRevision } from '../store/revision-record.ts';
import { type Edit, State } from '../store/state.ts';
import type { Store } from '../store/store.ts';
import { readElectionState, writeElectionState } from './election/election-state.ts';
import { sectionsOf } from './stream-sections.ts';

async function entryOf(
  kind: StreamEntry['kind'],
  { number, audit, edits }: CommittedRevision,
  before: State,
  next: State,
): Promise<StreamEntry> {
  const sections = await sectionsOf(edits, before, next);
  const shared = await encodeRevision({ number, edits: sections.shared });
  const restricted = await encodeRevision({ number, audit, edits: sections.restricted });
  return { revision: number, kind, parts: { shared, restricted } };
}

export function snapshotEntry(state: State, audit?: AuditEntry): Promise<StreamEntry> {
  return entryOf('snapshot', { number: state.revision, audit, edits: state.everything() }, State.empty, state);
}

export function deltaEntry(revision: CommittedRevision, before: State, next: State): Promise<StreamEntry> {
  const kind = revision.edits.some((edit) => edit.kind === 'nodes') ? 'delta with keys' : 'delta';
  return entryOf(kind, revision, before, next);
}

/**
 * A snapshot lets the stream be purged of replaced keys, and of keys wrapped for a removed node. When the wrapping of
 * private keys starts or ends, it replaces every key with the other form.
 */
export function requiresSnapshot(edits: readonly Edit[], before: State): boolean {
  return edits.some(
    ({ kind, name, value }) =>
      kind === 'clusterSecrets' ||
      kind === 'deployment' ||
      (kind === 'nodes' && before.get('nodes', name)) ||
      (kind === 'keyWrapping' && !(value && before.get('keyWrapping'))),
  );
}

async function editsToReach(state: State, snapshot: readonly Edit[]): Promise<Edit[]> {
  const edits: Edit[] = [];
  const kept = new Set<Edit>();
  for await (const edit of paced(snapshot)) {
    const old = state.entry(edit.kind, edit.name);
    if (!changesNothing(old, edit)) {
      edits.push(edit);
    }
    kept.add(old ?? edit);
  }
  const removed = state.everything().filter((old) => !kept.has(old));
  return [...edits, ...removed.map(({ kind, name }) => ({ kind, name }))];
}

/** Applies the revision stream to a standby's store. */
export class Replica {
  readonly #revisions: RevisionWriter;
  readonly #store: Store;

  constructor(revisions: RevisionWriter, store: Store) {
    this.#revisions = revisions;
    this.#store = store;
  }

  position(): Position {
    return { term: readElectionState(this.#store).term, revision: this.#revisions.state.revision };
  }

  async apply({ position, snapshot, continues, read }: FollowedRevision): Promise<void> {
    const { state } = this.#revisions;
    const number = position.revision;
    if (!continues || number !== state.revision) {
      const { audit, edits: restricted } = await decodeRevision(await read('restricted'));
      const received = [...(await decodeRevision(await read('shared'))).edits, ...restricted];
      const edits = snapshot ? await editsToReach(state, received) : received;
      if (continues && audit) {
        await this.#revisions.commitReplicated({ number, audit, edits });
      } else if (edits.length > 0 || number !== state.revision) {
        await this.#revisions.replaceState(number, edits);
      }
    }
    await writeElectionState(this.#store, { term: position.term });
  }
}
