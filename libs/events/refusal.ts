import type { Reason } from './reasons.ts';

/** Why a login fails. The operator sees it in the event; the peer never does. */
export class Refusal extends Error {
  readonly reason: Reason;

  constructor(reason: Reason, detail: string) {
    super(detail);
    this.reason = reason;
  }
}
