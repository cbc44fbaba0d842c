import type { Logger } from 'pino';
import { z } from 'zod';
import type { Revision } from '#config';
import { type ClusterKeys, Keyring, type NodeKey } from '#keystore';
import type { DeploymentPin } from './deployment-pin.ts';
import { NatsLink, type NatsSettings } from './link.ts';
import type { Position } from './position.ts';
import type { SignedRevision } from './revision-chain.ts';
import { NodeRpc } from './rpc.ts';

export const STATUS_SUBJECT = 'status';
/** Topics of `NodeRpc`. */
export const PING_TOPIC = 'ping';
export const PASSWORD_TOPIC = 'password';

/** Sections of a status report. */
export const NODE_SECTION = 'node';
export const PRIMARY_SECTION = 'primary';

export const nodeSection = z.object({
  revision: z.uint32().optional(),
  /** Why the node is not ready for logins. */
  unready: z.string().optional(),
  /** A fault that does not stop logins. */
  problem: z.string().optional(),
});

export type NodeSection = z.output<typeof nodeSection>;

export const primarySection = z.object({ active: z.boolean().optional(), problem: z.string().optional() });

export type PrimarySection = z.output<typeof primarySection>;

/** A primary's store, as the runtime in the same process sees it. Only the first four work before the first revision. */
export interface StoredRevisions {
  /** When the store was last found to hold the newest revision, on the monotonic clock. */
  currentAt(): number | undefined;
  /** True while the store is known or likely to lack a revision. */
  isKnownBehind(): boolean;
  /** True for a store from a backup, until the stream has shown it current or it has begun a term. */
  isRestored(): boolean;
  /** The runtime gives the check for whether the store is too old to say who may call the API. */
  distrustWhen(isOutdated: () => boolean): void;
  position(): Position;
  pin(): DeploymentPin;
  keys(): ClusterKeys;
  snapshot(): Revision;
  signedSnapshot(): Promise<SignedRevision>;
}

/** This node's identity and connection, shared by its primary and runtime roles. */
export interface ClusterMember {
  readonly name: string;
  readonly nodeKey: NodeKey;
  readonly keyFile: string;
  readonly link: NatsLink;
  readonly keyring: Keyring;
  readonly rpc: NodeRpc;
  readonly logger: Logger;
  /** The sections of this node's status report, each with the function that produces it. */
  readonly sections: Map<string, () => unknown>;
  /** On a primary: takes an encoded StatusReport that came by a peer connection, or from this node itself. */
  onReport?: (report: Uint8Array) => void;
}

export function connectMember(
  settings: NatsSettings,
  node: Pick<ClusterMember, 'name' | 'nodeKey' | 'keyFile' | 'logger'>,
): ClusterMember {
  const link = new NatsLink(settings, node.name, node.logger);
  const keyring = new Keyring();
  const rpc = new NodeRpc(link, keyring, { name: node.name });
  rpc.answer(PING_TOPIC, async () => Buffer.of());
  return { ...node, link, keyring, rpc, sections: new Map() };
}
