import type { StoreHealth } from '#identity';
import type { CertificateInUse } from '#keystore';
import type { RevocationReport } from '#trust';

export interface CertificateExpiry {
  readonly name: string;
  readonly role: CertificateInUse['role'];
  readonly expires: number;
  /** The expiry warning, once the certificate is within the certificate policy's warning period. */
  readonly warning: string | undefined;
}

/** The state of a node's runtime at one moment. A problem is undefined while all is well. */
export interface RuntimeVitals {
  readonly unready: string | undefined;
  readonly revision: number;
  readonly openLogins: number;
  readonly maxOpenLogins: number;
  /** For a chain, the certificate that expires first. */
  readonly certificates: readonly CertificateExpiry[];
  readonly revocation: RevocationReport;
  readonly stores: readonly StoreHealth[];
  /** Why accounting records are not being acknowledged. */
  readonly accountingProblem: string | undefined;
}

export interface StreamHealth {
  readonly name: string;
  /** Undefined if the stream is missing or does not answer. */
  readonly state:
    | {
        /** Those that are online and in step, with the leader. */
        readonly replicas: number;
        readonly wantedReplicas: number;
        /** The share of its limit that the stream holds. */
        readonly fill: number;
      }
    | undefined;
  readonly problems: readonly string[];
}

export interface ClusterVitals {
  readonly natsProblem: string | undefined;
  readonly usesRedis: boolean;
  readonly redisProblem: string | undefined;
  readonly revisionProblem: string | undefined;
  /** The peers that the node reaches by neither path. */
  readonly cutOffProblem: string | undefined;
  /** The peers that it reaches only through NATS, although both ends have a peer port. */
  readonly peerPortProblem: string | undefined;
  /** Since the node last knew that it had the newest revision, or else since it started. */
  readonly stalenessMs: number;
  readonly peers: number;
  readonly peerPaths: { readonly direct: number; readonly nats: number; readonly none: number };
  readonly forwarded: { readonly sent: number; readonly received: number; readonly failed: number };
  readonly loginsDropped: number;
}

export interface Vitals extends RuntimeVitals {
  /** Undefined on a standalone server. */
  readonly cluster: ClusterVitals | undefined;
  /** The JetStream streams. Only a primary of a cluster watches them. */
  readonly streams: readonly StreamHealth[];
}
