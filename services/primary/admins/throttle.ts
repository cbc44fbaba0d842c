import { BoundedMap } from '#cache';

const FIRST_WAIT_MS = 5000;
const LONGEST_WAIT_MS = 15 * 60_000;
const FORGET_AFTER_MS = 60 * 60_000;
const MAX_KEYS = 40_000;

/** Exponential backoff: after some free tries, each failure doubles the wait before the next. */
export class Throttle {
  readonly #freeTries: number;
  readonly #now: () => number;
  readonly #failures = new BoundedMap<{ count: number; at: number }>(MAX_KEYS);

  constructor(freeTries: number, now: () => number) {
    this.#freeTries = freeTries;
    this.#now = now;
  }

  waitMs(key: string): number {
    const failures = this.#failures.get(key);
    if (!failures || failures.count < this.#freeTries) {
      return 0;
    }
    const wait = Math.min(FIRST_WAIT_MS * 2 ** (failures.count - this.#freeTries), LONGEST_WAIT_MS);
    return Math.max(0, failures.at + wait - this.#now());
  }

  /** Call this before checking the password, or concurrent guesses would all escape the throttle. */
  countTry(key: string): void {
    const at = this.#now();
    const earlier = this.#failures.get(key);
    const count = earlier && at - earlier.at < FORGET_AFTER_MS ? earlier.count + 1 : 1;
    this.#failures.set(key, { count, at });
  }

  undoTry(key: string): void {
    const failures = this.#failures.get(key);
    if (failures && failures.count > 0) {
      failures.count--;
    }
  }

  forget(key: string): void {
    this.#failures.delete(key);
  }
}
