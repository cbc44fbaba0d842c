import { hasSucceeded, type LoginOptions, login, openUdpTransport } from '#supplicant';

/** A burst of this many packets fits in a socket's default receive buffer. */
const CONCURRENT_LOGINS = 50;

/**
 * Holds requests until every running login has one ready. A client's handshake can cost more than a server's, and
 * a server that sleeps between packets looks costlier than it is; within a burst it never sleeps.
 */
class Bursts {
  #running = CONCURRENT_LOGINS;
  readonly #held: (() => void)[] = [];

  next(): Promise<void> {
    return new Promise((release) => {
      this.#held.push(release);
      this.#releaseIfFull();
    });
  }

  leave(): void {
    this.#running--;
    this.#releaseIfFull();
  }

  #releaseIfFull(): void {
    for (const release of this.#held.length === this.#running ? this.#held.splice(0) : []) {
      release();
    }
  }
}

let stations = 0;

export function nextStation(): string {
  return `02${(stations++).toString(16).padStart(10, '0')}`.replace(/..(?!$)/g, '$&-');
}

/** Runs logins against a server on loopback. Throws unless each is accepted with matching keys, and resumed if it could be. */
export async function runLogins(
  port: number,
  options: LoginOptions,
  count: number,
  pace: 'bursts' | 'steady' = 'bursts',
): Promise<{ roundTrips: number }> {
  let left = count;
  let roundTrips = 0;
  const bursts = pace === 'bursts' ? new Bursts() : undefined;
  const keys = options.method === 'pap' ? 'none' : 'match';
  const resumed = Boolean(options.fast?.pacs ?? options.session);

  async function keepLoggingIn(): Promise<void> {
    const transport = await openUdpTransport({ host: '127.0.0.1', port, timeoutMs: 30_000 });
    const send = bursts
      ? (request: Buffer): Promise<Buffer> => bursts.next().then(() => transport.send(request))
      : transport.send;
    try {
      while (left-- > 0) {
        const result = await login(send, { ...options, station: nextStation() });
        if (!hasSucceeded(result) || result.keys !== keys || result.resumed !== resumed) {
          left = 0;
          throw new Error(`a login ended in ${result.outcome}, with keys ${result.keys}: ${result.problem}`);
        }
        roundTrips += result.roundTrips;
      }
    } finally {
      bursts?.leave();
      transport.close();
    }
  }

  await Promise.all(Array.from({ length: CONCURRENT_LOGINS }, keepLoggingIn));
  return { roundTrips: roundTrips / count };
}
