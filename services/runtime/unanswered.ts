// A login that a store could not decide gets no reply, so that its device tries another server.
import { Drop, Outage } from '#events';

/** Longer than any device goes on retransmitting. */
const GENERATION_MS = 300_000;
const GENERATION_STATES = 50_000;

/** The login's own event says why, so this is not reported again. */
export const UNANSWERED: Drop = new Drop('STORE_UNAVAILABLE', 'the login is left unanswered');

export function goesUnanswered(error: unknown): boolean {
  return error instanceof Outage && error.drop;
}

/** The States of such logins. Without them, a late retransmission would be rejected as of no conversation. */
export class UnansweredStates {
  #young = new Set<string>();
  #old = new Set<string>();
  #youngSince = 0;

  has(state: Buffer): boolean {
    const key = state.toString('latin1');
    return this.#young.has(key) || this.#old.has(key);
  }

  add(state: Buffer): void {
    this.#young.add(state.toString('latin1'));
    if (this.#young.size >= GENERATION_STATES) {
      this.#turn();
    }
  }

  sweep(monotonicMs: number): void {
    if (monotonicMs - this.#youngSince >= GENERATION_MS) {
      this.#youngSince = monotonicMs;
      this.#turn();
    }
  }

  #turn(): void {
    this.#old = this.#young;
    this.#young = new Set();
  }
}
