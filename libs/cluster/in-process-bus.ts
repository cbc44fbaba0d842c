import type { Revision } from '#config';
import type { LoginRecord } from '#events';
import type { PasswordChange, PasswordChangeResult, PrimaryBus, PrimaryHandlers, RuntimeBus } from './bus.ts';

/** Joins the two roles of a standalone server. The runtime must follow before the primary publishes. */
export class InProcessBus implements RuntimeBus, PrimaryBus {
  readonly #listeners: ((revision: Revision) => void)[] = [];
  #primary: PrimaryHandlers | undefined;

  followRevisions(listener: (revision: Revision) => void): void {
    this.#listeners.push(listener);
  }

  reportLogin(record: LoginRecord): void {
    this.#primary?.recordLogin(record);
  }

  async changePassword(change: PasswordChange): Promise<PasswordChangeResult> {
    if (!this.#primary) {
      return { stored: false, cause: 'unavailable', detail: 'the primary has not started' };
    }
    return this.#primary.changePassword(change);
  }

  /** There is no other copy to agree with. */
  async proposeRevision(_number: number, _record: readonly Uint8Array[]): Promise<void> {}

  async publishRevision(revision: Revision): Promise<void> {
    for (const listener of this.#listeners) {
      listener(revision);
    }
  }

  serve(handlers: PrimaryHandlers): void {
    this.#primary = handlers;
  }
}
