import type { ValueOf } from '#config';
import type { CommittedRevision } from './revision-record.ts';
import type { Edit } from './state.ts';

function deploymentIn({ kind, value }: Edit): ValueOf<'deployment'> | undefined {
  return kind === 'deployment' ? (value as ValueOf<'deployment'> | undefined) : undefined;
}

/** Revision 1 makes the first seed key, and so replaces none. */
export function newSeedKeyIn({ number, edits }: CommittedRevision): string | undefined {
  return number > 1 ? edits.map(deploymentIn).find(Boolean)?.seedKey : undefined;
}

/** The revision with `seedKey` in place of an earlier one, or undefined if it holds none. */
export function withSeedKey(revision: CommittedRevision, seedKey: string): CommittedRevision | undefined {
  const isStale = (edit: Edit): boolean => (deploymentIn(edit)?.seedKey ?? seedKey) !== seedKey;
  if (!revision.edits.some(isStale)) {
    return undefined;
  }
  const edits = revision.edits.map((edit) =>
    isStale(edit) ? { ...edit, value: { ...deploymentIn(edit), seedKey } } : edit,
  );
  return { ...revision, edits };
}
