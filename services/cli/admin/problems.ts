import { ApiError, type FieldProblem, UnknownOutcomeError } from '#api';
import { describeProblem, type Kind } from '#config';
import { printable } from '#text';
import { UnconfirmedError } from '../exit-status.ts';

export function problemLocation({ kind, name, path }: FieldProblem): {
  kind: Kind;
  name: string;
  path: (string | number)[];
} {
  return { kind: kind as Kind, name, path: path.map((step) => (/^\d+$/.test(step) ? Number(step) : step)) };
}

/** Turns an API error into an error that is safe to print, with a line for each problem. */
export function describeApiError(
  error: unknown,
  locate = (_problem: FieldProblem): string | undefined => undefined,
): unknown {
  if (!(error instanceof ApiError)) {
    return error;
  }
  if (error instanceof UnknownOutcomeError) {
    return new UnconfirmedError(printable(error.message));
  }
  const listed = error.problems.filter(({ kind }) => kind !== '');
  if (listed.length === 0) {
    return new Error(printable(error.message));
  }
  const lines = listed.map((problem) => {
    const text = describeProblem({ ...problemLocation(problem), message: problem.message, severity: 'error' });
    return [locate(problem), text].filter(Boolean).join(': ');
  });
  const more = error.problemCount - listed.length;
  return new Error([...lines, ...(more > 0 ? [`and ${more} more`] : []), 'nothing was changed'].join('\n'));
}
