import type { Revoked } from '#openssl';

/** RFC 5280 allows for no difference between clocks, but a CA's and ours always differ. */
export const CLOCK_SKEW_MS = 5 * 60_000;

export interface Unavailable {
  readonly kind: 'unavailable';
  readonly cause: string;
  /** When a grace period would have begun. Undefined if waiting cannot mend the cause. */
  readonly since: number | undefined;
}

/** What one source says about one certificate. */
export type Verdict = { readonly kind: 'good' } | { readonly kind: 'revoked'; readonly entry: Revoked } | Unavailable;

export function unavailable(cause: string, since?: number): Unavailable {
  return { kind: 'unavailable', cause, since };
}

export function timeText(time: number): string {
  return new Date(time).toISOString().replace(/\.\d+/, '');
}
