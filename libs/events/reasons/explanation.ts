export interface Explanation {
  /** What happened. */
  readonly meaning: string;
  /** What to change. */
  readonly hint: string;
}

export type Explanations = Record<string, Explanation>;
