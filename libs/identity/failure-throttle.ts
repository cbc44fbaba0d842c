import { MemorySessionCache, type SessionCache } from '#cluster';
import { durationMs } from '#config';
import { Refusal } from '#events';
import type { Account } from './identity-store.ts';
import { ipAddressIn } from './station.ts';

const FORMAT = 1;
const LOCAL_BYTES = 8 * 1024 * 1024;

/** The `throttle` of a directory or of an access service. */
export interface ThrottleLimit {
  /** Sets its counts apart from every other's. */
  readonly names: readonly string[];
  /** Whose setting it is, for the log. */
  readonly shown: string;
  /** 0 turns it off. */
  readonly failures: number;
  readonly holdFor: string;
}

/** The checks that are under way for one account and station. */
interface Flight {
  readonly checks: Set<Promise<unknown>>;
  callers: number;
  /** How many have ended, which tells a caller that the count it read is stale. */
  ended: number;
  failures: number;
  latestWasRight: boolean;
}

/**
 * Slows guessing, and keeps a device with an old password from locking its owner out. Counts are shared between
 * nodes, and kept here as well for when the shared cache is away. A new password starts a new count.
 */
export class FailureThrottle {
  readonly #caches: readonly SessionCache[];
  readonly #now: () => number;
  readonly #flights = new Map<string, Flight>();

  constructor(shared: SessionCache, now: () => number) {
    this.#caches = [new MemorySessionCache(now, LOCAL_BYTES), shared];
    this.#now = now;
  }

  async guard<T>(throttle: ThrottleLimit, account: Account, from: string, check: () => Promise<T>): Promise<T> {
    if (throttle.failures === 0) {
      return check();
    }
    // A client has a new port at every try.
    const station = ipAddressIn(from) ?? from;
    const key = `failures:${JSON.stringify([...throttle.names, account.name, account.passwordStamp, station])}`;
    const flight = this.#flights.get(key) ?? {
      checks: new Set(),
      callers: 0,
      ended: 0,
      failures: 0,
      latestWasRight: false,
    };
    this.#flights.set(key, flight);
    flight.callers++;
    try {
      for (;;) {
        const { ended } = flight;
        const failures = await this.#count(key);
        if (failures >= throttle.failures) {
          const detail = `${station} gave ${failures} wrong passwords for "${account.name}", and is held for ${throttle.holdFor} by ${throttle.shown}`;
          throw new Refusal('TOO_MANY_FAILURES', detail);
        }
        // Checks under way may yet fail, so they count, unless the station has just shown the right password.
        if (flight.latestWasRight || (ended === flight.ended && failures + flight.checks.size < throttle.failures)) {
          return await this.#run(key, flight, failures, throttle.holdFor, check);
        }
        if (ended === flight.ended) {
          await Promise.race(flight.checks).catch(() => {});
        }
      }
    } finally {
      if (--flight.callers === 0) {
        this.#flights.delete(key);
      }
    }
  }

  #run<T>(key: string, flight: Flight, failures: number, holdFor: string, check: () => Promise<T>): Promise<T> {
    const running = check()
      .then(
        async (result) => {
          flight.latestWasRight = true;
          if (failures + flight.failures > 0) {
            flight.failures = 0;
            await this.#store(key, 0, holdFor);
          }
          return result;
        },
        async (error: unknown) => {
          if (error instanceof Refusal && error.reason === 'WRONG_PASSWORD') {
            flight.latestWasRight = false;
            flight.failures = Math.max(flight.failures, failures) + 1;
            await this.#store(key, flight.failures, holdFor);
          }
          throw error;
        },
      )
      .finally(() => {
        flight.checks.delete(running);
        flight.ended++;
      });
    flight.checks.add(running);
    return running;
  }

  /** The latest count of any node. */
  async #count(key: string): Promise<number> {
    const records = await Promise.all(this.#caches.map((cache) => cache.get(key)));
    const counts = records.flatMap((bytes) =>
      bytes?.[0] === FORMAT ? [JSON.parse(bytes.toString('utf8', 1)) as { failures: number; at: number }] : [],
    );
    return counts.sort((left, right) => right.at - left.at)[0]?.failures ?? 0;
  }

  async #store(key: string, failures: number, holdFor: string): Promise<void> {
    const at = this.#now();
    const record = Buffer.from(String.fromCharCode(FORMAT) + JSON.stringify({ failures, at }));
    const expiresAt = at + durationMs(holdFor);
    await Promise.all(this.#caches.map((cache) => cache.put(key, record, expiresAt)));
  }
}
