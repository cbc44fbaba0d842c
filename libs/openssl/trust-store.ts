import { native } from './binding.ts';
import type { CertificateDetails, ChainCheck } from './types.ts';

export interface ChainRules {
  readonly purpose: 'client' | 'server';
  /** OpenSSL's scale: 2 asks 112 bits of strength of every key and signature, and 0 asks nothing. */
  readonly securityLevel: number;
  /** Counts the leaf and the anchor. */
  readonly maxLength: number;
  /** The time at which the chain must be valid. Absent: now. */
  readonly at?: number | undefined;
}

export interface TrustStore {
  /** `presented` is DER, leaf first. Undefined means that OpenSSL could not even begin, and is a failure. */
  check(presented: readonly Buffer[], rules: ChainRules): ChainCheck | undefined;
}

export const { TrustStore, describeCertificate } = native<{
  /**
   * `weakAnchors` are those of the anchors whose keys may be shorter than the rules ask. Each of `listed` that stands
   * above an anchor applies its constraints and dates too; by default those are the anchors.
   */
  TrustStore: new (
    anchors: readonly Buffer[],
    weakAnchors?: readonly Buffer[],
    listed?: readonly Buffer[],
  ) => TrustStore;
  describeCertificate(der: Buffer): CertificateDetails;
}>();
