import { setTimeout as sleep } from 'node:timers/promises';
import { Drop } from '#events';
import { TlsConnection } from '#openssl';
import { Code } from '#radius';
import { AccountingServer } from '../accounting/accounting-server.ts';
import type { Environment } from '../environment.ts';
import type { AccessServer } from '../requests/access-server.ts';
import { DropLog } from '../requests/drop-log.ts';
import type { Incoming } from '../requests/incoming.ts';
import { OverloadQueue } from './overload-queue.ts';
import { RadsecServer } from './radsec/radsec-server.ts';
import { StartBudget } from './start-budget.ts';
import { listenTcp, type TcpListeners } from './tcp.ts';
import { listenUdp, type UdpListeners } from './udp.ts';

const RADSEC_TICK_MS = 250;
const LAST_RECORDS_MS = 1000;
/** Enough queued handshake steps that no thread idles while the main one is busy. */
const STEPS_PER_THREAD = 16;

/** A port that is undefined is off. */
export interface Ports {
  readonly authPort: number | undefined;
  readonly acctPort: number | undefined;
  readonly radsecPort: number | undefined;
}

export interface ListenOptions extends Ports {
  /** Empty: every address. */
  readonly listen: readonly string[];
  readonly workers: number;
}

export interface Listeners {
  readonly ports: Ports;
  /** Why accounting records are not being acknowledged. */
  accountingProblem(): string | undefined;
  /** Call it just before the node starts to drain. */
  prepareToDrain(): void;
  close(): Promise<void>;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

function deliver(incoming: Incoming, server: AccessServer | AccountingServer): void {
  const answered = server.receive(incoming);
  const { connection } = incoming;
  if (connection) {
    void answered.finally(() => connection.requestDone());
  }
}

function overloadQueueFor(access: AccessServer, environment: Environment, workers: number): OverloadQueue {
  const monotonicMs = (): number => performance.now();
  const drops = new DropLog(environment);
  return new OverloadQueue(
    {
      knows: (address) => access.snapshot?.devices.find(address) !== undefined,
      busy: () => TlsConnection.stepsOnThreads > workers * STEPS_PER_THREAD,
      handle: (incoming) => deliver(incoming, access),
      shed({ address, radsecDevice, connection }, reason, detail) {
        const device = radsecDevice ?? access.snapshot?.devices.find(address)?.name;
        drops.report(new Drop(reason, detail, device), address);
        connection?.requestDone();
      },
    },
    new StartBudget({ monotonicMs, cpuMs }, workers),
    monotonicMs,
  );
}

/** Opens every RADIUS port. Authentication by UDP or RadSec goes through the overload queue; accounting does not. */
export async function listen(
  options: ListenOptions,
  environment: Environment,
  access: AccessServer,
): Promise<Listeners> {
  const { listen: addresses, authPort, acctPort, radsecPort } = options;
  const queue = overloadQueueFor(access, environment, options.workers);
  const accounting = new AccountingServer(environment, access);
  const onAccess = (incoming: Incoming): void => queue.offer(incoming);
  const onAccounting = (incoming: Incoming): void => deliver(incoming, accounting);
  const radsec = new RadsecServer(environment, access, (incoming) =>
    incoming.bytes[0] === Code.accountingRequest ? onAccounting(incoming) : onAccess(incoming),
  );
  const report = (error: unknown): void => environment.logger.error({ event: 'error', err: error }, 'RadSec failed');

  let auth: UdpListeners | undefined;
  let acct: UdpListeners | undefined;
  let tcp: TcpListeners | undefined;
  try {
    auth = authPort === undefined ? undefined : listenUdp(addresses, authPort, onAccess);
    acct = acctPort === undefined ? undefined : listenUdp(addresses, acctPort, onAccounting);
    tcp =
      radsecPort === undefined
        ? undefined
        : await listenTcp(addresses, radsecPort, (socket) => radsec.accept(socket), report);
  } catch (error) {
    acct?.close();
    auth?.close();
    throw error;
  }
  const ticker = setInterval(() => {
    try {
      radsec.tick(performance.now());
    } catch (error) {
      // Fail closed: peers that can no longer be checked are disconnected.
      report(error);
      radsec.close();
    }
  }, RADSEC_TICK_MS);

  return {
    ports: { authPort: auth?.port, acctPort: acct?.port, radsecPort: tcp?.port },
    accountingProblem: () => accounting.problem,
    prepareToDrain: () => queue.flushRadsec(),
    async close() {
      clearInterval(ticker);
      tcp?.close();
      const deadline = performance.now() + LAST_RECORDS_MS;
      while (accounting.pending > 0 && performance.now() < deadline) {
        await sleep(10);
      }
      radsec.close();
      acct?.close();
      auth?.close();
    },
  };
}
