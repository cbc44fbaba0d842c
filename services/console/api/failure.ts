import { Code, ConnectError } from '@connectrpc/connect';
import { sentence } from '../ui/format.ts';
import { Observable } from '../ui/observable.ts';
import { type FieldProblem, ProblemsSchema } from './messages.ts';

export interface Failure {
  readonly message: string;
  readonly problems: readonly Pick<FieldProblem, 'kind' | 'name' | 'path' | 'message' | 'line'>[];
  readonly problemCount: number;
  /** The same call may work later. */
  readonly passing: boolean;
}

/** Something that the console itself finds wrong with one field. */
export class FieldError extends Error {
  readonly field: string;

  constructor(field: string, message: string) {
    super(message);
    this.field = field;
  }
}

/** Rises whenever a call fails in a way that suggests that the session or the server has gone. */
export const doubts = new Observable(0);

export function isSignedOut(error: unknown): boolean {
  return error instanceof ConnectError && error.code === Code.Unauthenticated;
}

export function toFailure(error: unknown): Failure {
  if (error instanceof FieldError) {
    const problem = { kind: '', name: '', path: [error.field], message: error.message, line: 0 };
    return { message: sentence(error.message), problems: [problem], problemCount: 1, passing: false };
  }
  const refusal = ConnectError.from(error);
  // fetch throws a TypeError for every fault of the network.
  const unreachable = refusal.cause instanceof TypeError;
  if (unreachable || isSignedOut(refusal)) {
    doubts.set(doubts.value + 1);
  }
  const [details] = refusal.findDetails(ProblemsSchema);
  return {
    message: unreachable ? 'The server does not answer. Check that it is running.' : sentence(refusal.rawMessage),
    problems: details?.problems ?? [],
    problemCount: details?.total ?? 0,
    passing: refusal.code !== Code.InvalidArgument && refusal.code !== Code.PermissionDenied,
  };
}
