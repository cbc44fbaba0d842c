import { MemorySessionCache, type SessionCache } from '#cluster';
import { type DirectorySettings, durationMs } from '#config';
import { Refusal } from '#events';
import type { Account } from '../identity-store.ts';

const FORMAT = 1;
const LOCAL_BYTES = 8 * 1024 * 1024;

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
 * Keeps a device with an old password from locking its owner out. Counts are shared between nodes, and kept here
 * as well for when the shared cache is away. A new password starts a new count.
 */
export class FailureThrottle {
  readonly #settings: DirectorySettings;
  readonly #caches: readonly SessionCache[];
  readonly #now: () => number;
  readonly #flights = new Map<string, Flight>();

  constructor(settings: DirectorySettings, shared: SessionCache, now: () => number) {
    this.#settings = settings;
    this.#caches = [new MemorySessionCache(now, LOCAL_BYTES), shared];
    this.#now = now;
  }

  async guard<T>(account: Account, station: string, check: () => Promise<T>): Promise<T> {
    const { name, throttle } = this.#settings;
    if (throttle.failures === 0) {
      return check();
    }
    const key = `failures:${JSON.stringify([name, account.name, account.passwordStamp, station])}`;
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
          const detail = `${station} gave ${failures} wrong passwords for "${account.name}", and is held for ${throttle.holdFor}`;
          throw new Refusal('TOO_MANY_FAILURES', detail);
        }
        // Checks under way may yet fail, so they count, unless the station has just shown the right password.
        if (flight.latestWasRight || (ended === flight.ended && failures + flight.checks.size < throttle.failures)) {
          return await this.#run(key, flight, failures, check);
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

  #run<T>(key: string, flight: Flight, failures: number, check: () => Promise<T>): Promise<T> {
    const running = check()
      .then(
        async (result) => {
          flight.latestWasRight = true;
          if (failures + flight.failures > 0) {
            flight.failures = 0;
            await this.#store(key, 0);
          }
          return result;
        },
        async (error: unknown) => {
          if (error instanceof Refusal && error.reason === 'WRONG_PASSWORD') {
            flight.latestWasRight = false;
            flight.failures = Math.max(flight.failures, failures) + 1;
            await this.#store(key, flight.failures);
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

  async #store(key: string, failures: number): Promise<void> {
    const at = this.#now();
    const record = Buffer.from(String.fromCharCode(FORMAT) + JSON.stringify({ failures, at }));
    const expiresAt = at + durationMs(this.#settings.throttle.holdFor);
    await Promise.all(this.#caches.map((cache) => cache.put(key, record, expiresAt)));
  }
}
