import { create, type DescMethod, fromBinary, type Message, toBinary } from '@bufbuild/protobuf';
import type { Logger } from 'pino';
import { z } from 'zod';
import {
  ApiError,
  ConfigService,
  type ErrorCode,
  NodeService,
  PacService,
  ProblemsSchema,
  UnknownOutcomeError,
} from '#api';
import { CallRefusedError, decodeJson, encodeJson, joinParts, NotRunningError, splitParts } from '#nats';
import { hashBearer } from '../admins/tokens.ts';
import type { Call, ServiceImplementation } from '../api/handler.ts';
import { includesRole, minimumRoleFor } from '../api/roles.ts';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import type { Admin } from '../store/private-kinds.ts';
import type { State } from '../store/state.ts';
import type { Store } from '../store/store.ts';
import { secretsOf } from './cluster-secrets.ts';
import { isSameName } from './members/membership.ts';
import type { PrimaryPeers } from './primary-peers.ts';
import { waitFor } from './wait-for.ts';

const TOPIC = 'forwarded-call';
const CALL_MS = 60_000;
const CATCH_UP_MS = 20_000;

/** The caller's token stays behind, because a primary that is being removed can still read this message. */
const header = z.object({ method: z.string(), actor: z.string(), address: z.string(), credentials: z.string() });
type Header = z.output<typeof header>;
const outcome = z.object({
  revision: z.number(),
  refusal: z.object({ code: z.string(), message: z.string(), isUnknown: z.boolean().optional() }).optional(),
});

export interface ForwardingParts {
  readonly peers: PrimaryPeers;
  readonly revisions: RevisionWriter;
  readonly store: Store;
  readonly logger: Logger;
  /** The name of the active primary, if it is another one. */
  activePeer(): string | undefined;
}

/** The standby checked the caller's token against its own revision. That holds wherever this digest is the same. */
function credentialsDigest(state: State): string {
  const hashes = [
    ...state.list('admins').map(({ passwordHash }) => passwordHash),
    ...state.list('tokens').map(({ secretHash }) => secretHash),
  ];
  return hashBearer(hashes.sort().join());
}

type NeedsActive = (request: { name?: string; revision?: number }, parts: ForwardingParts) => boolean;

/** A standby would make the new keys itself, and relay them under the old key, which the removed primary has. */
const removesThirdPrimary: NeedsActive = ({ name = '' }, { peers, activePeer }) =>
  !isSameName(activePeer(), name) && peers.list().some((peer) => isSameName(peer.name, name));

const FORWARDED = new Map<DescMethod, NeedsActive>([
  [NodeService.method.removeNode, removesThirdPrimary],
  [NodeService.method.replaceNode, removesThirdPrimary],
  // A standby's history begins at the snapshot from which it last caught up.
  [ConfigService.method.rollback, ({ revision = 0 }, { store }) => revision < store.oldestRevision],
  [PacService.method.revokeAllPacs, (_, { store }) => store.oldestRevision > 1],
]);

/** A standby plans most changes itself and relays the edits. The few that it cannot plan go whole to the active primary. */
export class ForwardedCalls {
  /** The given implementations, with those calls forwarded while this primary is a standby. */
  readonly implementations: ServiceImplementation[];
  readonly #local: readonly ServiceImplementation[];
  readonly #parts: ForwardingParts;

  constructor(local: readonly ServiceImplementation[], parts: ForwardingParts) {
    this.#local = local;
    this.#parts = parts;
    this.implementations = local.map(({ service, handlers }) => {
      const forwarding = service.methods
        .filter((method) => FORWARDED.has(method))
        .map((method) => [method.localName, (request: Message, call: Call) => this.#route(method, request, call)]);
      return { service, handlers: { ...handlers, ...Object.fromEntries(forwarding) } };
    });
    parts.peers.answer(TOPIC, (message) => this.#serve(message));
  }

  #runHere(method: DescMethod, request: Message, call: Call): unknown {
    const implementation = this.#local.find(({ service }) => service === method.parent);
    return implementation?.handlers[method.localName]?.(request as never, call);
  }

  async #route(method: DescMethod, request: Message, call: Call): Promise<unknown> {
    const { peers, revisions, activePeer } = this.#parts;
    const active = peers.list().find(({ name }) => isSameName(activePeer(), name));
    if (!active || !FORWARDED.get(method)?.(request as object, this.#parts)) {
      return this.#runHere(method, request, call);
    }
    const { actor, address } = call.author;
    call.author.reauthorize?.();
    const credentials = credentialsDigest(revisions.state);
    const message = joinParts([
      encodeJson({ method: method.name, actor, address, credentials }),
      toBinary(method.input, request),
    ]);
    const answer = await peers.ask(active, TOPIC, message, CALL_MS).catch((error: Error) => {
      if (!(error instanceof NotRunningError || error instanceof CallRefusedError)) {
        throw UnknownOutcomeError.because(`the change was passed on, but not confirmed: ${error.message}`);
      }
    });
    // An active primary of the first release takes no such call.
    if (!answer) {
      return this.#runHere(method, request, call);
    }
    const [json = Buffer.of(), body = Buffer.of()] = splitParts(Buffer.from(answer));
    const { revision, refusal } = decodeJson(outcome, json);
    if (refusal) {
      const { problems, total } = fromBinary(ProblemsSchema, body);
      const Failure = refusal.isUnknown ? UnknownOutcomeError : ApiError;
      throw new Failure(refusal.code as ErrorCode, refusal.message, problems, total);
    }
    await waitFor(() => revisions.state.revision >= revision, CATCH_UP_MS);
    return fromBinary(method.output, body);
  }

  async #serve(message: Uint8Array): Promise<Uint8Array> {
    const { revisions, logger } = this.#parts;
    const [json = Buffer.of(), body = Buffer.of()] = splitParts(Buffer.from(message));
    const { method: name, ...caller } = decodeJson(header, json);
    const method = [...FORWARDED.keys()].find((known) => known.name === name);
    if (!method) {
      throw new Error('the call is not one that a standby may forward');
    }
    try {
      const response = await this.#runHere(method, fromBinary(method.input, body), this.#callBy(caller, method));
      const bytes = toBinary(method.output, create(method.output, response as Message));
      return joinParts([encodeJson({ revision: revisions.state.revision }), bytes]);
    } catch (error) {
      if (!(error instanceof ApiError)) {
        logger.error({ event: 'error', call: name, err: error });
      }
      const { code, message, problems, problemCount } =
        error instanceof ApiError
          ? error
          : new ApiError('INTERNAL', "a fault in eapwarden; see the active primary's log");
      const details = toBinary(
        ProblemsSchema,
        create(ProblemsSchema, { problems: [...problems], total: problemCount }),
      );
      const refusal = { code, message, isUnknown: error instanceof UnknownOutcomeError };
      return joinParts([encodeJson({ revision: revisions.state.revision, refusal }), details]);
    }
  }

  /** A write that is queued ahead of this call may disable the caller, or remove the standby that vouched for it. */
  #callBy({ actor, address, credentials }: Omit<Header, 'method'>, method: DescMethod): Call {
    const { revisions } = this.#parts;
    const { primaryKey } = secretsOf(revisions.state);
    const authorize = (): Admin => {
      const admin = revisions.state.get('admins', actor);
      const minimum = minimumRoleFor(method) ?? 'anyone';
      if (!admin || admin.disabled || minimum === 'anyone' || !includesRole(admin.role, minimum)) {
        throw new ApiError('PERMISSION_DENIED', `"${actor}" may no longer call ${method.name}`);
      }
      if (secretsOf(revisions.state).primaryKey !== primaryKey) {
        throw new ApiError('ABORTED', 'a node was removed meanwhile, and nothing else was changed; try again');
      }
      if (credentialsDigest(revisions.state) !== credentials) {
        throw new ApiError('ABORTED', 'a token or password changed meanwhile, and nothing else was changed; try again');
      }
      return admin;
    };
    const author = { actor, address, action: method.name, reauthorize: authorize };
    const audit = (): Promise<void> => Promise.reject(new Error('a forwarded call is audited by its revision'));
    return { admin: authorize(), bearer: '', author, signal: new AbortController().signal, audit };
  }
}
