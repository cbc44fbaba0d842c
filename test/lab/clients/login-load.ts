import { setTimeout as sleep } from 'node:timers/promises';
import { createClientTls, type LoginOptions, type LoginResult, login, openUdpTransport } from '#supplicant';
import { SECRET } from '../eapwarden/server.ts';
import { randomStation } from '../peers/eapol-test.ts';
import { PASSWORD } from '../sites/site.ts';

const tls = createClientTls({});

/** A PEAP login as alice, unless `changes` says otherwise. */
function aliceOptions(changes: Partial<LoginOptions> = {}): LoginOptions & { station: string } {
  const station = changes.station ?? randomStation();
  return { secret: Buffer.from(SECRET), method: 'peap', user: 'alice', password: PASSWORD, tls, ...changes, station };
}

/** Each packet is sent three times within `timeoutMs`, as a switch would. */
export async function logIn(
  port: number,
  changes: Partial<LoginOptions> = {},
  timeoutMs = 15_000,
): Promise<LoginResult & { station: string }> {
  const options = aliceOptions(changes);
  const transport = await openUdpTransport({ host: '127.0.0.1', port, timeoutMs });
  const result = await login(transport.send, options).finally(transport.close);
  return { ...result, station: options.station };
}

/** A login that stops after its second packet. `finish` sends the rest to any port, each for up to `timeoutMs`. */
export async function holdLogin(
  firstPort: number,
  timeoutMs = 30_000,
): Promise<{ station: string; finish(port: number): Promise<LoginResult> }> {
  const options = aliceOptions();
  let release: (port: number) => void = () => {};
  let hold: () => void = () => {};
  const laterPort = new Promise<number>((resolve) => {
    release = resolve;
  });
  const held = new Promise<void>((resolve) => {
    hold = resolve;
  });
  let packets = 0;
  const result = login(async (request) => {
    if (++packets === 3) {
      hold();
    }
    const port = packets < 3 ? firstPort : await laterPort;
    const transport = await openUdpTransport({ host: '127.0.0.1', port, timeoutMs });
    return transport.send(request).finally(transport.close);
  }, options);
  await Promise.race([held, result]);
  return {
    station: options.station,
    finish(port) {
      release(port);
      return result;
    },
  };
}

export interface Load<Result> {
  readonly results: Result[];
  stop(): Promise<Result[]>;
}

/** Keeps several clients logging in, each with a short pause between logins. */
export function startLoad<Result>(clients: number, oneLogin: () => Promise<Result>): Load<Result> {
  const results: Result[] = [];
  let running = true;
  const loops = Array.from({ length: clients }, async () => {
    while (running) {
      results.push(await oneLogin());
      await sleep(20);
    }
  });
  return {
    results,
    async stop() {
      running = false;
      await Promise.all(loops);
      return results;
    },
  };
}
