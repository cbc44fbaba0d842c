import { create, type DescMethod, type DescService, type Message } from '@bufbuild/protobuf';
import type { Logger } from 'pino';
import {
  ApiError,
  ConsoleService,
  type ErrorCode,
  isDryRun,
  mayChangeSomething,
  NodeService,
  outcomeOf,
  StatusService,
  splitToken,
  UnknownOutcomeError,
} from '#api';
import type { AttemptLog } from '../admins/attempt-log.ts';
import type { Authenticator } from '../admins/authenticator.ts';
import { hashBearer } from '../admins/tokens.ts';
import type { Author, RevisionWriter } from '../revisions/revision-writer.ts';
import type { Call, Origin, ServiceImplementation } from './handler.ts';
import { includesRole, minimumRoleFor } from './roles.ts';

const READ = /^(Get|List|Search|Follow)[A-Z]/;
const LOOKUP_ERRORS: readonly ErrorCode[] = ['NOT_FOUND', 'INVALID_ARGUMENT'];
const DRY_RUN_ERRORS: readonly ErrorCode[] = [...LOOKUP_ERRORS, 'ALREADY_EXISTS', 'ABORTED', 'FAILED_PRECONDITION'];

/** The calls of `eapwarden status`, `nodes list` and `nodes promote`. */
const RESCUE_CALLS: readonly DescMethod[] = [
  StatusService.method.getStatus,
  NodeService.method.listNodes,
  NodeService.method.promoteNode,
  ConsoleService.method.getLoginStatistics,
];

/** Two failures are not audited: a read with a bad argument or no result, and a dry run that found a problem. */
function shouldAudit(method: DescMethod, request: Message, { code }: ApiError): boolean {
  return isDryRun(request) ? !DRY_RUN_ERRORS.includes(code) : !(READ.test(method.name) && LOOKUP_ERRORS.includes(code));
}

export interface DispatcherParts {
  readonly implementations: readonly ServiceImplementation[];
  readonly authenticator: Authenticator;
  readonly attempts: AttemptLog;
  readonly revisions: Pick<RevisionWriter, 'behind'>;
  /** The token in this primary's own admin.json. */
  readonly localBearer: string;
  /** In a cluster: true while a peer has shown a later revision, or the node is past --max-staleness. */
  readonly isOutdated?: (() => boolean) | undefined;
  readonly logger: Logger;
}

/**
 * The entry point for every transport. It authenticates the caller, checks the role, runs the handler and audits a
 * refusal.
 */
export class Dispatcher {
  readonly services: readonly DescService[];
  readonly #parts: DispatcherParts;
  /** The revision that each call has made. */
  readonly #written = new WeakMap<Author, number>();

  constructor(parts: DispatcherParts) {
    this.#parts = parts;
    this.services = parts.implementations.map(({ service }) => service);
  }

  /** Rejects only with an ApiError. */
  async unary(method: DescMethod, request: Message, origin: Origin): Promise<Message> {
    let call: Call | undefined;
    try {
      call = this.#identify(method, request, origin);
      return create(method.output, (await this.#run(method, request, call)) as Message);
    } catch (error) {
      throw await this.#audit(this.#toApiError(error, method, call), method, request, origin, call);
    }
  }

  /** The caller is checked again before each message, so revoking a token also ends its streams. */
  async *stream(method: DescMethod, request: Message, origin: Origin): AsyncGenerator<Message> {
    let call: Call | undefined;
    try {
      call = this.#identify(method, request, origin);
      for await (const response of this.#run(method, request, call) as AsyncIterable<Message>) {
        // A change checks its caller when it is planned. It goes on after that, so a refusal here would be untrue.
        if (!mayChangeSomething(method, request)) {
          call.author.reauthorize?.();
        }
        yield create(method.output, response);
      }
    } catch (error) {
      throw await this.#audit(this.#toApiError(error, method, call), method, request, origin, call);
    }
  }

  #identify(method: DescMethod, request: Message, origin: Origin): Call {
    const { token, address, unattended, signal } = origin;
    const { bearer } = splitToken(token);
    this.#refuseWhileBehind(method, bearer);
    const admin =
      minimumRoleFor(method) === 'anyone' ? undefined : this.#parts.authenticator.identify(bearer, unattended);
    const claimedName = 'name' in request ? String(request.name) : '';
    const reauthorize = (): void => this.#authorize(method, this.#identify(method, request, origin));
    const onWritten = (revision: number): void => void this.#written.set(author, revision);
    const author: Author = { actor: admin?.name ?? claimedName, address, action: method.name, reauthorize, onWritten };
    return { admin, bearer, author, signal, audit: (detail) => this.#parts.attempts.record(author, 'done', detail) };
  }

  /** The revisions that this primary lacks may have revoked any caller, even another primary's local token. */
  #refuseWhileBehind(method: DescMethod, bearer: string): void {
    const { revisions, localBearer, isOutdated } = this.#parts;
    if (
      (revisions.behind === undefined && !isOutdated?.()) ||
      (RESCUE_CALLS.includes(method) && hashBearer(bearer) === hashBearer(localBearer))
    ) {
      return;
    }
    // The cause is left out, because it may name a path and the caller is not authenticated.
    const advice = 'use another primary, and run "eapwarden status --data DIR" on this one for the cause';
    throw new ApiError(
      'UNAVAILABLE',
      `this primary's store lacks the latest changes, or may, so it takes no calls; ${advice}`,
    );
  }

  #authorize(method: DescMethod, { admin }: Call): void {
    const minimum = minimumRoleFor(method);
    if (minimum === undefined) {
      throw new ApiError('PERMISSION_DENIED', `no role may call ${method.name}`);
    }
    if (minimum !== 'anyone' && !(admin && includesRole(admin.role, minimum))) {
      const message = `${method.name} needs the role ${minimum}, and "${admin?.name}" has the role ${admin?.role}`;
      throw new ApiError('PERMISSION_DENIED', message);
    }
  }

  #run(method: DescMethod, request: Message, call: Call): unknown {
    this.#authorize(method, call);
    const implementation = this.#parts.implementations.find(
      ({ service }) => service.typeName === method.parent.typeName,
    );
    const handler = implementation?.handlers[method.localName];
    if (!handler) {
      throw new ApiError('NOT_FOUND', `${method.name} is not served here`);
    }
    return handler(request as never, call);
  }

  /** A call that fails after it has made a revision was not refused. */
  #toApiError(error: unknown, method: DescMethod, call: Call | undefined): ApiError {
    const written = call && this.#written.get(call.author);
    if (!(error instanceof ApiError)) {
      this.#parts.logger.error({ event: 'error', call: method.name, err: error });
    }
    const apiError =
      error instanceof ApiError ? error : new ApiError('INTERNAL', "a fault in eapwarden; see the server's log");
    return written === undefined
      ? apiError
      : new UnknownOutcomeError(
          apiError.code,
          `revision ${written} was made, and then the call failed: ${apiError.message}`,
        );
  }

  async #audit(
    apiError: ApiError,
    method: DescMethod,
    request: Message,
    { address }: Origin,
    call: Call | undefined,
  ): Promise<ApiError> {
    const { attempts } = this.#parts;
    const author = call?.author ?? { actor: '', address, action: method.name };
    const detail = isDryRun(request) ? `dry run: ${apiError.message}` : apiError.message;
    if (!call?.admin && outcomeOf(apiError) === 'refused') {
      await attempts.recordUnauthenticated(author, detail);
    } else if (shouldAudit(method, request, apiError)) {
      await attempts.record(author, outcomeOf(apiError), detail);
    }
    return apiError;
  }
}
