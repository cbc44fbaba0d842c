import { Code, ConnectError } from '@connectrpc/connect';
import { sentence } from '../ui/format.ts';
import { Observable } from '../ui/observable.ts';
import { OUTCOME_TRAILER } from './changes.ts';
import { type FieldProblem, ProblemsSchema } from './messages.ts';

export interface Failure {
  readonly message: string;
  readonly problems: readonly Pick<FieldProblem, 'kind' | 'name' | 'path' | 'message' | 'line'>[];
  readonly problemCount: number;
  /** Whether the same call could succeed later. */
  readonly retryable: boolean;
}

/** A validation error for one field, raised by the console and not by the server. */
export class FieldError extends Error {
  readonly field: string;

  constructor(field: string, message: string) {
    super(message);
    this.field = field;
  }
}

/** Counts calls that found the server unreachable or the session ended. Each one makes the app check the session. */
export const connectionErrors = new Observable(0);

export function isSignedOut(error: unknown): boolean {
  return error instanceof ConnectError && error.code === Code.Unauthenticated;
}

export function toFailure(error: unknown): Failure {
  if (error instanceof FieldError) {
    const problem = { kind: '', name: '', path: [error.field], message: error.message, line: 0 };
    return { message: sentence(error.message), problems: [problem], problemCount: 1, retryable: false };
  }
  const apiError = ConnectError.from(error);
  // fetch throws a TypeError for any network error.
  const unreachable = apiError.cause instanceof TypeError;
  if (unreachable || isSignedOut(apiError)) {
    connectionErrors.set(connectionErrors.value + 1);
  }
  const [details] = apiError.findDetails(ProblemsSchema);
  return {
    message:
      unreachable && !apiError.metadata.has(OUTCOME_TRAILER)
        ? 'The server does not answer. Check that it is running.'
        : sentence(apiError.rawMessage),
    problems: details?.problems ?? [],
    problemCount: details?.total ?? 0,
    retryable: apiError.code !== Code.InvalidArgument && apiError.code !== Code.PermissionDenied,
  };
}
