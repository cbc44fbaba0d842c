import type { DescMethod, DescMethodStreaming, DescMethodUnary, Message } from '@bufbuild/protobuf';
import { Code, ConnectError, type ConnectRouter, createContextKey, type HandlerContext } from '@connectrpc/connect';
import {
  AdminService,
  type ApiError,
  ConsoleService,
  type ErrorCode,
  OUTCOME_TRAILER,
  outcomeOf,
  ProblemsSchema,
  splitToken,
} from '#api';
import type { Dispatcher } from '../api/dispatcher.ts';
import type { Origin } from '../api/handler.ts';
import { type Credentials, sessionHeaders } from './browser-session.ts';

export interface WebCaller extends Credentials {
  readonly address: string;
  readonly isSignedIn: boolean;
}

export const WEB_CALLER = createContextKey<WebCaller | undefined>(undefined);

const CODES: Record<ErrorCode, Code> = {
  INVALID_ARGUMENT: Code.InvalidArgument,
  NOT_FOUND: Code.NotFound,
  ALREADY_EXISTS: Code.AlreadyExists,
  PERMISSION_DENIED: Code.PermissionDenied,
  RESOURCE_EXHAUSTED: Code.ResourceExhausted,
  FAILED_PRECONDITION: Code.FailedPrecondition,
  ABORTED: Code.Aborted,
  INTERNAL: Code.Internal,
  UNAVAILABLE: Code.Unavailable,
  UNAUTHENTICATED: Code.Unauthenticated,
};

const SIGN_IN_METHODS: readonly DescMethod[] = [AdminService.method.signIn, ConsoleService.method.createFirstOwner];

function toConnectError(error: ApiError): ConnectError {
  const { code, message, problems, problemCount } = error;
  const details = { desc: ProblemsSchema, value: { problems: [...problems], total: problemCount } };
  return new ConnectError(
    message,
    CODES[code],
    { [OUTCOME_TRAILER]: outcomeOf(error) },
    problems.length > 0 ? [details] : [],
  );
}

function callerOf(context: HandlerContext): WebCaller {
  return context.values.get(WEB_CALLER) as WebCaller;
}

function originOf(context: HandlerContext): Origin {
  const { token, address, unattended } = callerOf(context);
  return { token, address, unattended, signal: context.signal };
}

function setSession(context: HandlerContext, bearer: string): void {
  for (const [name, value] of Object.entries(sessionHeaders(callerOf(context), bearer))) {
    context.responseHeader.set(name, value);
  }
}

/** Moves the session token from the body to the headers, so that no script in the page sees all of it. */
function moveTokenToHeaders(method: DescMethod, response: Message, context: HandlerContext): Message {
  if (SIGN_IN_METHODS.includes(method) && 'token' in response) {
    setSession(context, splitToken(String(response.token)).bearer);
    response.token = '';
  } else if (method === AdminService.method.signOut) {
    setSession(context, '');
  }
  return response;
}

function addUnary(router: ConnectRouter, dispatcher: Dispatcher, method: DescMethodUnary): void {
  router.rpc(method, async (request, context) => {
    const { fromConsole, isSignedIn } = callerOf(context);
    // The console makes this call on every page load, so its failure is kept out of the audit log.
    if (fromConsole && !isSignedIn && method === AdminService.method.getCaller) {
      throw new ConnectError('sign in first', Code.Unauthenticated);
    }
    const response = await dispatcher.unary(method, request, originOf(context)).catch((error: ApiError) => {
      throw toConnectError(error);
    });
    return fromConsole ? moveTokenToHeaders(method, response, context) : response;
  });
}

function addStream(router: ConnectRouter, dispatcher: Dispatcher, method: DescMethodStreaming): void {
  async function* stream(request: Message, context: HandlerContext): AsyncGenerator<Message> {
    // A live log that is left open must not keep its session from going idle.
    const origin = { ...originOf(context), unattended: callerOf(context).fromConsole };
    try {
      yield* dispatcher.stream(method, request, origin);
    } catch (error) {
      throw toConnectError(error as ApiError);
    }
  }
  router.rpc(method, stream as never);
}

/** Routes every API call to the same dispatcher that gRPC uses. */
export function addApi(router: ConnectRouter, dispatcher: Dispatcher): void {
  for (const method of dispatcher.services.flatMap(({ methods }) => methods)) {
    if (method.methodKind === 'unary') {
      addUnary(router, dispatcher, method as DescMethodUnary);
    } else {
      addStream(router, dispatcher, method as DescMethodStreaming);
    }
  }
}
