import { setMaxListeners } from 'node:events';
import type { DescMethod, DescMethodServerStreaming, DescMethodUnary, DescService } from '@bufbuild/protobuf';
import { ApiError, UnknownOutcomeError } from '../api-error.ts';
import * as v1 from '../generated/all.ts';
import type { ApiClient } from '../grpc-client.ts';
import type { AdminClient, CallOptions, Calls } from './admin-client.ts';
import { AdminError } from './admin-error.ts';
import { refuseUnknownFields, refuseUnknownKeys } from './unknown-keys.ts';

type Request = Record<string, unknown>;

/** One call's signal, which aborts when the caller's does or the client closes. */
class Cancellation {
  readonly #controller = new AbortController();
  readonly #closed: AbortSignal;
  readonly #sources: AbortSignal[];
  readonly #abort = (): void => this.#controller.abort();

  // AbortSignal.any would do, but in Node 20 a long-lived source keeps a reference for every signal made from it.
  constructor(closed: AbortSignal, callers: AbortSignal | undefined) {
    this.#closed = closed;
    this.#sources = callers ? [closed, callers] : [closed];
    for (const source of this.#sources) {
      source.addEventListener('abort', this.#abort);
      if (source.aborted) {
        this.#abort();
      }
    }
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  toPublicError(error: unknown): unknown {
    const outcomeUnknown = error instanceof UnknownOutcomeError;
    if (this.signal.aborted) {
      const cause = this.#closed.aborted ? 'the client is closed' : 'the call was aborted';
      return new AdminError('CANCELLED', cause, [], 0, outcomeUnknown);
    }
    return error instanceof ApiError
      ? new AdminError(error.code, error.message, error.problems, error.problemCount, outcomeUnknown)
      : error;
  }

  release(): void {
    for (const source of this.#sources) {
      source.removeEventListener('abort', this.#abort);
    }
  }
}

function bindMethod(client: ApiClient, method: DescMethod, closed: AbortSignal): unknown {
  function start(request: Request, options: CallOptions): Cancellation {
    refuseUnknownFields(method.input, request);
    refuseUnknownKeys(options, ['signal'], "a call's options");
    return new Cancellation(closed, options.signal);
  }

  async function unary(request: Request = {}, options: CallOptions = {}): Promise<unknown> {
    const cancellation = start(request, options);
    try {
      return await client.call(method as DescMethodUnary, request, cancellation.signal);
    } catch (error) {
      throw cancellation.toPublicError(error);
    } finally {
      cancellation.release();
    }
  }

  async function* stream(request: Request = {}, options: CallOptions = {}): AsyncGenerator<unknown> {
    const cancellation = start(request, options);
    try {
      yield* client.stream(method as DescMethodServerStreaming, request, cancellation.signal);
    } catch (error) {
      throw cancellation.toPublicError(error);
    } finally {
      cancellation.release();
    }
  }

  return method.methodKind === 'server_streaming' ? stream : unary;
}

export function bindServices(client: ApiClient): AdminClient {
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);

  function bind<Service extends DescService>({ methods }: Service): Calls<Service> {
    const calls = methods.map((method) => [method.localName, bindMethod(client, method, closing.signal)]);
    return Object.fromEntries(calls);
  }

  return {
    admins: bind(v1.AdminService),
    backup: bind(v1.BackupService),
    certificates: bind(v1.CertificateService),
    config: bind(v1.ConfigService),
    console: bind(v1.ConsoleService),
    identityStores: bind(v1.IdentityStoreService),
    log: bind(v1.LogService),
    nodes: bind(v1.NodeService),
    pacs: bind(v1.PacService),
    revocation: bind(v1.RevocationService),
    sessions: bind(v1.SessionService),
    status: bind(v1.StatusService),
    close() {
      closing.abort();
      client.close();
    },
  };
}
