import type { Reason } from './reasons/index.ts';

/** Why a login fails. The operator sees it in the event; the peer never does. */
export class Refusal extends Error {
  readonly reason: Reason;

  constructor(reason: Reason, detail: string) {
    super(detail);
    this.reason = reason;
  }
}

/** The login ended with no verdict, because the client or the server went away. */
export class Abandonment extends Refusal {}
