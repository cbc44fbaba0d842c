// The checks that a planned change must pass before it becomes a revision.
import { ApiError } from '#api';
import { describeProblem, type Problem } from '#config';
import { validateConfiguration } from '#validation';
import { withFormerKeyUsers } from '../certificates/key-knowledge.ts';
import { supersededChosenPasswords } from '../config/chosen-passwords.ts';
import { paced } from '../pace.ts';
import type { CommittedRevision } from '../store/revision-record.ts';
import { type Edit, type Entry, resourceIdOf, runtimeChanges, type State } from '../store/state.ts';
import type { Store } from '../store/store.ts';
import { type IsLocked, problemWith } from './plan-apply.ts';
import { ProblemsError } from './problems.ts';
import { withShadowAdvice } from './shadow-advice.ts';

const WARNINGS_REPORTED = 50;

export function changesNothing(old: Entry | undefined, edit: Edit): boolean {
  if (!old || edit.value === undefined) {
    return !old && edit.value === undefined;
  }
  const samePlace = old.position === edit.position && Boolean(old.fromFile) === Boolean(edit.fromFile);
  return old === edit || (samePlace && JSON.stringify(old.value) === JSON.stringify(edit.value));
}

/** Returns the edits that change something. Throws if one of them changes a resource of the --config file. */
export async function effectiveEdits(state: State, planned: readonly Edit[], isLocked: IsLocked): Promise<Edit[]> {
  const edits: Edit[] = [];
  const locked: Problem[] = [];
  for await (const edit of paced([
    ...withFormerKeyUsers(state, planned),
    ...supersededChosenPasswords(state, planned),
  ])) {
    const old = state.entry(edit.kind, edit.name);
    if (changesNothing(old, edit)) {
      continue;
    }
    if (old && isLocked(old)) {
      locked.push(problemWith(edit, "it belongs to the server's --config file and is read-only; change it there"));
    }
    edits.push(edit);
  }
  if (locked.length > 0) {
    throw new ProblemsError(locked, 'FAILED_PRECONDITION');
  }
  return edits;
}

/** Throws if a revision after `base` changed one of the resources that the edits change. */
export async function refuseConflicts(
  store: Store,
  edits: readonly Edit[],
  base: number,
  current: number,
): Promise<void> {
  if (base === current) {
    return;
  }
  if (base > current || base < store.oldestRevision) {
    throw new ApiError('ABORTED', `revision ${base} is not in the history, which is at ${current}; read again`);
  }
  const changedBy = new Map<string, CommittedRevision>();
  for (const revision of await store.revisionsBetween(base, current)) {
    for await (const edit of paced(revision.edits)) {
      changedBy.set(resourceIdOf(edit), revision);
    }
  }
  const conflicts: Problem[] = [];
  for await (const edit of paced(edits)) {
    const other = changedBy.get(resourceIdOf(edit));
    // The record of key users is derived from the current state, so it overwrites nobody's change.
    if (other && edit.kind !== 'keyWrapping') {
      conflicts.push(problemWith(edit, `${other.audit?.actor} changed it in revision ${other.number}; read it again`));
    }
  }
  if (conflicts.length > 0) {
    throw new ProblemsError(conflicts, 'ABORTED');
  }
}

/** Returns the warnings about the new configuration, and throws if it has an error. */
export function validateChange(before: State, next: State, edits: readonly Edit[], isLocked: IsLocked): string[] {
  // An error in the configuration must never block a change to administrators, such as revoking a token.
  if (runtimeChanges(edits).length === 0) {
    return [];
  }
  const problems = validateConfiguration(next.configuration, before.configuration);
  const errors = problems.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) {
    throw new ProblemsError(errors);
  }
  const warnings = problems
    .slice(0, WARNINGS_REPORTED)
    .map((problem) => describeProblem(withShadowAdvice(problem, { before, next, isLocked })));
  const omitted = problems.length - warnings.length;
  return omitted > 0 ? [...warnings, `and ${omitted} more`] : warnings;
}
