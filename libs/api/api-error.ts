import type { FieldProblem } from './generated/all.ts';
import { UNKNOWN_OUTCOME_ADVICE } from './outcome.ts';

/** Named as gRPC and Connect name their status codes. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'PERMISSION_DENIED'
  | 'RESOURCE_EXHAUSTED'
  | 'FAILED_PRECONDITION'
  | 'ABORTED'
  | 'INTERNAL'
  | 'UNAVAILABLE'
  | 'UNAUTHENTICATED';

export const PROBLEMS_TRAILER = 'eapwarden-problems-bin';
export const MAX_MESSAGE_BYTES = 2 * 1024 * 1024;

/** A refused call, unless it is an UnknownOutcomeError. Its message is safe to show to the caller. */
export class ApiError extends Error {
  readonly code: ErrorCode;
  readonly problems: readonly FieldProblem[];
  /** More than `problems.length` if the list was cut short. */
  readonly problemCount: number;

  constructor(code: ErrorCode, message: string, problems: readonly FieldProblem[] = [], count = problems.length) {
    super(message);
    this.code = code;
    this.problems = problems;
    this.problemCount = count;
  }
}

/** A failed call that may have changed something all the same. */
export class UnknownOutcomeError extends ApiError {
  static because(cause: string, code: ErrorCode = 'UNAVAILABLE'): UnknownOutcomeError {
    return new UnknownOutcomeError(code, `the outcome is unknown: ${cause}. ${UNKNOWN_OUTCOME_ADVICE}`);
  }
}

/** The word for a failure in the audit log, the server's log and the outcome trailer. */
export function outcomeOf(error: unknown): 'refused' | 'unknown' {
  return error instanceof UnknownOutcomeError ? 'unknown' : 'refused';
}
