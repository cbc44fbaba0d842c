export {
  ApiError,
  type ErrorCode,
  MAX_MESSAGE_BYTES,
  outcomeOf,
  PROBLEMS_TRAILER,
  UnknownOutcomeError,
} from './api-error.ts';
export {
  type Connection,
  certificatePin,
  DEFAULT_GRPC_PORT,
  PINNED_PROTOCOL,
  parseServerAddress,
  readConnection,
  splitToken,
  withPin,
} from './connection.ts';
export * from './generated/all.ts';
export type { ApiClient, Endpoint } from './grpc-client.ts';
export { grpcMethod } from './grpc-method.ts';
export { openClient } from './open-client.ts';
export { isDryRun, mayChangeSomething, OUTCOME_TRAILER } from './outcome.ts';
