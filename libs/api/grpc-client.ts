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
import { ApiError, type ErrorCode, PROBLEMS_TRAILER } from './api-error.ts';
import { ProblemsSchema } from './generated/all.ts';
import { grpcMethod } from './grpc-method.ts';
import { PinnedCredentials, type ServerTrust } from './pinned-credentials.ts';

const CONNECT_MS = 15_000;
const CALL_MS = 10 * 60_000;
const MAX_RESPONSE_BYTES = 256 * 1024 * 1024;

export interface Endpoint {
  /** HOST:PORT */
  readonly address: string;
  readonly trust: ServerTrust;
  readonly token: string;
}

export class ApiClient {
  readonly #client: Client;
  readonly #address: string;
  readonly #metadata = new Metadata();

  constructor({ address, trust, token }: Endpoint) {
    if (!/^[\x21-\x7e]*$/.test(token)) {
      throw new Error('the token has characters that no token has; copy it again');
    }
    const host = address.replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
    this.#address = address;
    this.#metadata.set('authorization', `Bearer ${token}`);
    this.#client = new Client(`dns:${address}`, new PinnedCredentials(host, trust), {
      'grpc.max_receive_message_length': MAX_RESPONSE_BYTES,
      'grpc.keepalive_time_ms': 30_000,
      'grpc.service_config_disable_resolution': 1,
      'grpc.enable_http_proxy': 0,
    });
  }

  async call<Input extends DescMessage, Output extends DescMessage>(
    method: DescMethodUnary<Input, Output>,
    request: MessageInitShape<Input>,
  ): Promise<MessageShape<Output>> {
    await this.#awaitVerdict();
    const { path, requestSerialize, responseDeserialize } = grpcMethod(method);
    const message = create(method.input, request);
    const options = { deadline: Date.now() + CALL_MS };
    return new Promise((resolve, reject) => {
      const settle = (error: ServiceError | null, response: unknown): void =>
        error ? reject(this.#explain(error)) : resolve(response as MessageShape<Output>);
      this.#client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        message,
        this.#metadata,
        options,
        settle,
      );
    });
  }

  async *stream<Input extends DescMessage, Output extends DescMessage>(
    method: DescMethodServerStreaming<Input, Output>,
    request: MessageInitShape<Input>,
  ): AsyncGenerator<MessageShape<Output>> {
    await this.#awaitVerdict();
    const { path, requestSerialize, responseDeserialize } = grpcMethod(method);
    const message = create(method.input, request);
    const call = this.#client.makeServerStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      message,
      this.#metadata,
    );
    try {
      yield* call;
    } catch (error) {
      throw this.#explain(error as ServiceError);
    } finally {
      call.on('error', () => {}).cancel();
    }
  }

  close(): void {
    this.#client.close();
  }

  /** Until the connection is made or has failed. A peer that stays silent would otherwise hold a stream for ever. */
  async #awaitVerdict(): Promise<void> {
    const channel = this.#client.getChannel();
    const deadline = Date.now() + CONNECT_MS;
    for (let state = channel.getConnectivityState(true); state <= connectivityState.CONNECTING; ) {
      const late = await new Promise((resolve) => channel.watchConnectivityState(state, deadline, resolve));
      if (late) {
        throw new ApiError('UNAVAILABLE', `cannot reach the server at ${this.#address}: it does not answer`);
      }
      state = channel.getConnectivityState(true);
    }
  }

  #explain({ code, details, metadata }: ServiceError): ApiError {
    const failure = /^No connection established\. Last error: (?:Error: )?(.*?)\.?(?: Resolution note.*)?$/s.exec(
      details,
    );
    if (failure) {
      const cause = failure[1]?.includes('ECONNREFUSED') ? 'nothing is listening there; is it running?' : failure[1];
      return new ApiError('UNAVAILABLE', `cannot reach the server at ${this.#address}: ${cause}`);
    }
    const trailer = metadata?.get(PROBLEMS_TRAILER)[0];
    const found = Buffer.isBuffer(trailer) ? fromBinary(ProblemsSchema, trailer) : undefined;
    return new ApiError(status[code] as ErrorCode, details, found?.problems, found?.total);
  }
}
