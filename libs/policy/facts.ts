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
  /** The account's aliases, and each of its names under the realms of its store and service. */
  readonly otherNames?: readonly string[];
  /** The name of the store that holds the account, if one does. */
  readonly store?: string | undefined;
  readonly groups: readonly string[];
  /** The same groups as distinguished names, SIDs and `DOMAIN\name`. */
  readonly groupIds?: readonly string[];
  readonly machine: boolean;
  /** This is a machine, or one was lately accepted on the same station. */
  readonly machineAuthenticated?: boolean;
  readonly method: string;
  readonly innerMethod: string | undefined;
  readonly certificate: CertificateDetails | undefined;
  /** The listed CAs on the certificate's verified path. */
  readonly trustedBy?: readonly string[];
}
