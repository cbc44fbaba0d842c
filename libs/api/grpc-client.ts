import {
  create,
  type DescMessage,
  type DescMethodServerStreaming,
  type DescMethodUnary,
  fromBinary,
  type MessageInitShape,
  type MessageShape,
} from '@bufbuild/protobuf';
import { Client, connectivityState, Metadata, type ServiceError, status } from '@grpc/grpc-js';
import { ApiError, type ErrorCode, PROBLEMS_TRAILER, UnknownOutcomeError } from './api-error.ts';
import { ProblemsSchema } from './generated/all.ts';
import { grpcMethod } from './grpc-method.ts';
import { mayChangeSomething, OUTCOME_TRAILER, UNKNOWN_OUTCOME_ADVICE } from './outcome.ts';
import { PinnedCredentials, type ServerTrust } from './pinned-credentials.ts';

const CONNECT_TIMEOUT_MS = 15_000;
const CALL_TIMEOUT_MS = 10 * 60_000;
const MAX_RESPONSE_BYTES = 256 * 1024 * 1024;
/** The codes with which gRPC itself ends a call that the server may have received. */
const TRANSPORT_FAILURES = [
  status.UNAVAILABLE,
  status.DEADLINE_EXCEEDED,
  status.CANCELLED,
  status.INTERNAL,
  status.UNKNOWN,
];

export interface Endpoint {
  /** HOST:PORT */
  readonly address: string;
  readonly trust: ServerTrust;
  readonly token: string;
}

export class ApiClient {
  readonly #client: Client;
  readonly #credentials: PinnedCredentials;
  readonly #address: string;
  readonly #isPinned: boolean;
  readonly #metadata = new Metadata();

  constructor({ address, trust, token }: Endpoint) {
    if (!/^[\x21-\x7e]*$/.test(token)) {
      throw new Error('the token has characters that no token has; copy it again');
    }
    const host = address.replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
    this.#address = address;
    this.#isPinned = 'pin' in trust;
    this.#metadata.set('authorization', `Bearer ${token}`);
    this.#credentials = new PinnedCredentials(host, trust);
    this.#client = new Client(`dns:${address}`, this.#credentials, {
      'grpc.max_receive_message_length': MAX_RESPONSE_BYTES,
      'grpc.keepalive_time_ms': 30_000,
      'grpc.service_config_disable_resolution': 1,
      'grpc.enable_http_proxy': 0,
    });
  }

  async call<Input extends DescMessage, Output extends DescMessage>(
    method: DescMethodUnary<Input, Output>,
    request: MessageInitShape<Input>,
    signal?: AbortSignal,
  ): Promise<MessageShape<Output>> {
    await this.#awaitConnection(signal);
    signal?.throwIfAborted();
    const { path, requestSerialize, responseDeserialize } = grpcMethod(method);
    const message = create(method.input, request);
    const options = { deadline: Date.now() + CALL_TIMEOUT_MS };
    return new Promise((resolve, reject) => {
      const cancel = (): void => call.cancel();
      const settle = (error: ServiceError | null, response: unknown): void => {
        signal?.removeEventListener('abort', cancel);
        if (error) {
          reject(this.#toApiError(error, mayChangeSomething(method, message)));
        } else {
          resolve(response as MessageShape<Output>);
        }
      };
      const call = this.#client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        message,
        this.#metadata,
        options,
        settle,
      );
      signal?.addEventListener('abort', cancel);
    });
  }

  async *stream<Input extends DescMessage, Output extends DescMessage>(
    method: DescMethodServerStreaming<Input, Output>,
    request: MessageInitShape<Input>,
    signal?: AbortSignal,
  ): AsyncGenerator<MessageShape<Output>> {
    await this.#awaitConnection(signal);
    signal?.throwIfAborted();
    const { path, requestSerialize, responseDeserialize } = grpcMethod(method);
    const message = create(method.input, request);
    const call = this.#client.makeServerStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      message,
      this.#metadata,
    );
    const cancel = (): void => call.on('error', () => {}).cancel();
    signal?.addEventListener('abort', cancel);
    try {
      yield* call;
    } catch (error) {
      throw this.#toApiError(error as ServiceError, mayChangeSomething(method, message));
    } finally {
      signal?.removeEventListener('abort', cancel);
      cancel();
    }
  }

  close(): void {
    this.#client.close();
    this.#credentials.abortHandshakes();
  }

  /** Waits until connecting has succeeded or failed. A stream has no deadline, so a silent peer would hold it for ever. */
  async #awaitConnection(signal: AbortSignal | undefined): Promise<void> {
    const channel = this.#client.getChannel();
    const deadline = Date.now() + CONNECT_TIMEOUT_MS;
    while (!signal?.aborted) {
      const state = channel.getConnectivityState(true);
      if (state > connectivityState.CONNECTING) {
        return;
      }
      const timedOut = await new Promise<boolean>((resolve) => {
        const settle = (cause?: unknown): void => {
          signal?.removeEventListener('abort', settle);
          resolve(cause instanceof Error);
        };
        signal?.addEventListener('abort', settle);
        channel.watchConnectivityState(state, deadline, settle);
      });
      if (timedOut) {
        throw new ApiError('UNAVAILABLE', `cannot reach the server at ${this.#address}: it does not answer`);
      }
    }
  }

  /** The first release sends no trailer. No proxy has the pinned key, so a status that came with headers is its own. */
  #outcomeInWords(details: string, metadata: Metadata | undefined): 'refused' | 'unknown' | undefined {
    if (!this.#isPinned || !metadata?.get('content-type').length) {
      return undefined;
    }
    return details.includes(UNKNOWN_OUTCOME_ADVICE) ? 'unknown' : 'refused';
  }

  #toApiError({ code, details, metadata }: ServiceError, isChange: boolean): ApiError {
    const failure = /^No connection established\. Last error: (?:Error: )?(.*?)\.?(?: Resolution note.*)?$/s.exec(
      details,
    );
    if (failure) {
      const cause = failure[1]?.includes('ECONNREFUSED') ? 'nothing is listening there; is it running?' : failure[1];
      return new ApiError('UNAVAILABLE', `cannot reach the server at ${this.#address}: ${cause}`);
    }
    const outcome = metadata?.get(OUTCOME_TRAILER)[0] ?? this.#outcomeInWords(details, metadata);
    if (outcome === 'unknown') {
      return new UnknownOutcomeError(status[code] as ErrorCode, details);
    }
    if (isChange && outcome === undefined && TRANSPORT_FAILURES.includes(code)) {
      return UnknownOutcomeError.because(
        `the call to ${this.#address} broke off (${details})`,
        status[code] as ErrorCode,
      );
    }
    const trailer = metadata?.get(PROBLEMS_TRAILER)[0];
    const found = Buffer.isBuffer(trailer) ? fromBinary(ProblemsSchema, trailer) : undefined;
    return new ApiError(status[code] as ErrorCode, details, found?.problems, found?.total);
  }
}
