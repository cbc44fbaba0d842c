import type { FieldProblem } from '../generated/all.ts';

/** The name of a gRPC status code. */
export type AdminErrorCode =
  | 'CANCELLED'
  | 'UNKNOWN'
  | 'INVALID_ARGUMENT'
  | 'DEADLINE_EXCEEDED'
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'PERMISSION_DENIED'
  | 'RESOURCE_EXHAUSTED'
  | 'FAILED_PRECONDITION'
  | 'ABORTED'
  | 'OUT_OF_RANGE'
  | 'UNIMPLEMENTED'
  | 'INTERNAL'
  | 'UNAVAILABLE'
  | 'DATA_LOSS'
  | 'UNAUTHENTICATED';

/** The server refused a call or could not be reached, or the caller cancelled. */
export class AdminError extends Error {
  override readonly name: 'AdminError' = 'AdminError';
  /** For programs to test. The wording of `message` may change between releases. */
  readonly code: AdminErrorCode;
  /** For a refused change, the resource and field of each fault. */
  readonly problems: readonly FieldProblem[];
  /** How many faults the server found. It sends only the first few. */
  readonly problemCount: number;
  /** True if the change may have been made all the same, as when the connection was lost during the call. */
  readonly outcomeUnknown: boolean;

  constructor(
    code: AdminErrorCode,
    message: string,
    problems: readonly FieldProblem[] = [],
    problemCount: number = problems.length,
    outcomeUnknown: boolean = false,
  ) {
    super(message);
    this.code = code;
    this.problems = problems;
    this.problemCount = problemCount;
    this.outcomeUnknown = outcomeUnknown;
  }
}
