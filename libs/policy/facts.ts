import type { NetworkDevice } from '#config';
import type { CertificateDetails } from '#openssl';
import type { Packet } from '#radius';

/** What is known before anyone has logged in. */
export interface RequestFacts {
  readonly packet: Packet;
  readonly device: NetworkDevice;
}

/** What is known once credentials are verified. For a tunnel, `identity` is the inner one. */
export interface LoginFacts extends RequestFacts {
  readonly identity: string;
  readonly groups: readonly string[];
  readonly machine: boolean;
  /** This is a machine, or one was lately accepted on the same station. */
  readonly machineAuthenticated?: boolean;
  readonly method: string;
  readonly innerMethod: string | undefined;
  readonly certificate: CertificateDetails | undefined;
}
