import type { DescMessage, DescService, MessageInitShape, MessageShape } from '@bufbuild/protobuf';
import type { NodeService } from '#api';
import type { PrimaryBus } from '#bus';
import type { NodeKey } from '#keystore';
import type { Authenticator } from '../admins/authenticator.ts';
import type { SetupLink } from '../admins/setup-link.ts';
import type { ClusterUploads } from '../config/cluster-uploads.ts';
import type { Uploads } from '../config/uploads.ts';
import type { LoginFeed } from '../history/login-feed.ts';
import type { LoginHistory } from '../history/login-history.ts';
import type { LoginStatistics } from '../history/login-statistics.ts';
import type { Author, RevisionWriter } from '../revisions/revision-writer.ts';
import type { Sessions } from '../sessions/start-sessions.ts';
import type { Admin } from '../store/private-kinds.ts';
import type { Store } from '../store/store.ts';

const DEFAULT_PAGE_SIZE = 100;
const MAX_PAGE_SIZE = 1000;

/** The parts of the primary that handlers use. */
export interface Backend {
  readonly revisions: RevisionWriter;
  readonly bus: PrimaryBus;
  readonly store: Store;
  readonly nodeKey: NodeKey;
  readonly authenticator: Authenticator;
  /** An Error says why the history could not be opened. The same holds for `sessions`. */
  readonly history: LoginHistory | Error;
  readonly feed: LoginFeed;
  readonly sessions: Sessions | Error;
  readonly statistics: LoginStatistics;
  readonly setupLink: SetupLink;
  readonly uploads: Uploads | ClusterUploads;
  /** The ntlm_auth program, and any leading arguments. */
  readonly ntlmAuth: readonly string[];
  readonly now: () => number;
  /** Absent on a standalone server. */
  readonly clusterHandlers?: ((backend: Backend) => Handlers<typeof NodeService>) | undefined;
}

/** What the transport knows about a call. */
export interface Origin {
  /** From a header or a cookie. It may be empty. */
  readonly token: string;
  readonly address: string;
  /** True for a background call of the console, which does not reset the session's idle timeout. */
  readonly unattended?: boolean;
  /** Aborted when the caller disconnects. */
  readonly signal: AbortSignal;
}

export interface Call {
  /** Undefined only in a call that needs no authentication. */
  readonly admin: Admin | undefined;
  readonly bearer: string;
  readonly author: Author;
  readonly signal: AbortSignal;
  /** Writes an audit entry for a call that makes no revision. */
  audit(detail: string): Promise<void>;
}

type Handler<Method> = Method extends {
  methodKind: infer MethodKind;
  input: infer Input extends DescMessage;
  output: infer Output extends DescMessage;
}
  ? (
      request: MessageShape<Input>,
      call: Call,
    ) => MethodKind extends 'unary'
      ? MessageInitShape<Output> | Promise<MessageInitShape<Output>>
      : AsyncIterable<MessageInitShape<Output>>
  : never;

export type Handlers<Service extends DescService> = {
  [Name in keyof Service['method']]: Handler<Service['method'][Name]>;
};

/**
 * One protobuf service, with a handler for each method. Handlers are independent of the transport, and the dispatcher
 * checks roles.
 */
export interface ServiceImplementation {
  readonly service: DescService;
  readonly handlers: Record<string, (request: never, call: Call) => unknown>;
}

export function implementService<Service extends DescService>(
  service: Service,
  handlers: Handlers<Service>,
): ServiceImplementation {
  return { service, handlers };
}

export function pageSize(wanted: number): number {
  return Math.min(wanted || DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE);
}
