interface Explanation {
  /** What to change. */
  readonly hint: string;
}

export const REASONS = {
  INTERNAL_ERROR: { hint: 'This is a fault in eapwarden. Report it, with the error line that precedes this event.' },
} as const satisfies Record<string, Explanation>;

export type Reason = keyof typeof REASONS;
