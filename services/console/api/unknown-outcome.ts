import { Code, ConnectError, type Interceptor } from '@connectrpc/connect';
import { mayChangeSomething, OUTCOME_TRAILER } from './changes.ts';

const TEXT = 'the server did not answer, so the outcome is unknown. Check the history before you try again';

function unknownOutcome(cause: unknown): ConnectError {
  return new ConnectError(TEXT, Code.Unavailable, { [OUTCOME_TRAILER]: 'unknown' }, [], cause);
}

function isFromServer(error: unknown): boolean {
  return ConnectError.from(error).metadata.has(OUTCOME_TRAILER);
}

async function* marked<Item>(messages: AsyncIterable<Item>): AsyncGenerator<Item> {
  try {
    yield* messages;
  } catch (error) {
    throw isFromServer(error) ? error : unknownOutcome(error);
  }
}

/** A change may have been made if its error came from the network or from a proxy. */
export const markUnknownOutcome: Interceptor = (next) => async (request) => {
  if (!mayChangeSomething(request.method, request.message)) {
    return next(request);
  }
  const response = await next(request).catch((error: unknown) => {
    const isLost = [Code.Unknown, Code.Unavailable].includes(ConnectError.from(error).code) && !isFromServer(error);
    throw isLost ? unknownOutcome(error) : error;
  });
  return response.stream ? { ...response, message: marked(response.message) } : response;
};
