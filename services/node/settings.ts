import type { RedisSettings } from '#cache';
import type { NatsSettings } from '#nats';
import type { PeerPortSettings } from '../runtime/index.ts';

/** What `eapwarden serve` was told, parsed and checked. A port that is undefined is off. */
export interface NodeSettings {
  readonly nodeName: string;
  readonly dataDir: string;
  readonly nodeKeyFile: string;
  readonly configFile: string | undefined;
  readonly jsonLog: boolean;
  /** The RADIUS addresses. Empty: every address. */
  readonly listen: readonly string[];
  readonly authPort: number | undefined;
  readonly acctPort: number | undefined;
  readonly radsecPort: number | undefined;
  readonly adminListen: string;
  readonly grpcPort: number | undefined;
  readonly webPort: number | undefined;
  readonly metricsPort: number | undefined;
  readonly workers: number;
  /** The program, and any leading arguments. */
  readonly ntlmAuth: readonly string[];
  readonly drainTimeoutMs: number;
  /** Undefined on a standalone server. */
  readonly cluster: ClusterSettings | undefined;
}

export interface ClusterSettings {
  readonly role: 'primary' | 'runtime';
  readonly nats: NatsSettings;
  readonly redis: RedisSettings | undefined;
  readonly joinToken: string | undefined;
  readonly standbyToken: string | undefined;
  readonly nodeExpiryMs: number;
  readonly drainDelayMs: number;
  readonly peerPort: PeerPortSettings | undefined;
  /** Undefined: no limit. */
  readonly maxStalenessMs: number | undefined;
}
