import type { Answer } from './answer.ts';
import type { Incoming } from './incoming.ts';

/** Another node's answer, or `local` if this node must handle the packet itself. */
export type Routed = Answer | { readonly kind: 'local' };

export const LOCAL: Routed = { kind: 'local' };

/** The packet's State names a node that does not answer. */
export interface Unreachable {
  readonly kind: 'unreachable';
  /** The id of that process, and its name if this node has heard from it. */
  readonly owner: string;
  readonly node: string | undefined;
}

/** A login whose node does not answer. */
export interface StrandedLogin {
  /** As Latin-1 text. */
  readonly state: string;
  readonly owner: string;
  /** After this long, the login's own node would have abandoned it. */
  readonly idleMs: number;
  reportLost(detail: string): void;
}

/** What a router needs of the node that it serves. */
export interface RoutedServer {
  readonly takesLogins: boolean;
  receive(incoming: Incoming): Promise<void>;
}

/** Forwards each packet to the node of a cluster that should answer it. */
export interface Router {
  attach(server: RoutedServer): void;
  /** A State that names this node. */
  newState(): Buffer;
  /** Forwards the packet if its State names another node. */
  toOwner(state: Buffer, packet: Incoming): Promise<Routed | Unreachable>;
  /** Has the login reported as lost, unless its node comes back. */
  watchStranded(login: StrandedLogin): void;
  /** When a peer was last unreachable or this node stalled, on the monotonic clock. */
  readonly troubledAt: number;
  /** Whether the State is this node's, and its login may have timed out because a fault kept its packets away. */
  mayHaveDelayed(state: Buffer): boolean;
  /** Chooses the node for a login's first packet. `key` is the same for the packet and its duplicates. */
  chooseNode(key: string, packet: Incoming): Promise<Routed>;
}
