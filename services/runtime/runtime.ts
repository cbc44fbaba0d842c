import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { RuntimeBus } from '#bus';
import type { SessionCache } from '#cache';
import { Configuration } from '#config';
import { SessionRecords } from '#eap';
import { DROPS_SECTION, RecentDrops } from '#events';
import { FailureThrottle, MachineLogins } from '#identity';
import { KEY_WRAPPING_FORMAT, KEY_WRAPPING_SECTION, type NodeKey, withKeysOpened } from '#keystore';
import { type CertificateExpiry, Counters, type RuntimeVitals } from '#monitoring';
import { startHandshakeThreads } from '#openssl';
import { REVOCATION_SECTION } from '#trust';
import { CertificateExpiries, soonestOfEachChain } from './certificates/certificate-expiries.ts';
import { ExpiryWatch } from './certificates/expiry.ts';
import { RevocationSources } from './certificates/revocation/revocation-sources.ts';
import { Stapler } from './certificates/stapling/stapler.ts';
import { loggedDirectories } from './directories.ts';
import type { Environment } from './environment.ts';
import { type ListenOptions, listen, type Ports } from './listeners/listen.ts';
import { AccessServer } from './requests/access-server.ts';
import type { Router } from './requests/router.ts';
import { Snapshot } from './snapshot.ts';

const TICK_MS = 100;
const EXPIRY_TICK_MS = 1000;

export interface RuntimeOptions extends ListenOptions {
  readonly nodeName: string;
  /** First called at the first revision, when the key file is sure to exist. */
  readonly nodeKey: () => NodeKey;
  /** The program, and any leading arguments. */
  readonly ntlmAuth: readonly string[];
  readonly bus: RuntimeBus;
  readonly sessionCache: SessionCache;
  /** Absent on a standalone server. */
  readonly router?: Router | undefined;
  /** Why the node must start no login, or should leave the load balancer. Absent on a standalone server. */
  readonly whyTooStale?: () => string | undefined;
  readonly whyCutOff?: () => string | undefined;
  readonly logger: Logger;
}

export interface Runtime extends Ports {
  /** Why a load balancer should not send here, or undefined if it should. */
  whyUnready(): string | undefined;
  /** The revision that new logins get, or 0. */
  revision(): number;
  readonly counters: Counters;
  vitals(): RuntimeVitals;
  /** Turns unready, and waits for open logins until the deadline or the signal. */
  drain(deadlineMs: number, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

function followRevisions(server: AccessServer, environment: Environment): void {
  let configuration = Configuration.empty;
  environment.bus.followRevisions((revision) => {
    const changes = revision.changes.map((change) => withKeysOpened(change, environment.nodeKey));
    configuration = configuration.apply({ ...revision, changes });
    try {
      server.snapshot = new Snapshot(configuration, server.snapshot, environment);
    } catch (error) {
      const message = 'this node cannot use the revision, and keeps the one before';
      environment.logger.error({ event: 'error', revision: revision.number, err: error }, message);
    }
  });
}

export async function startRuntime(options: RuntimeOptions): Promise<Runtime> {
  const { nodeName, bus, logger, workers } = options;
  const threaded = workers > 1;
  if (threaded) {
    startHandshakeThreads(workers);
  }
  const revocation = new RevocationSources(logger, nodeName, Date.now);
  bus.reportStatus(REVOCATION_SECTION, () => revocation.report());
  const recentDrops = new RecentDrops(Date.now);
  bus.reportStatus(DROPS_SECTION, () => recentDrops.report());
  bus.reportStatus(KEY_WRAPPING_SECTION, () => KEY_WRAPPING_FORMAT);
  const environment: Environment = {
    recentDrops,
    revocation,
    stapler: new Stapler(logger, nodeName, Date.now),
    nodeName,
    bus,
    logger,
    counters: new Counters(),
    threaded,
    nodeKey: options.nodeKey,
    sessions: new SessionRecords(options.sessionCache),
    directories: loggedDirectories(options.ntlmAuth, options.sessionCache, logger),
    machineLogins: new MachineLogins(options.sessionCache),
    throttle: new FailureThrottle(options.sessionCache, Date.now),
    now: Date.now,
  };
  const server = new AccessServer(environment, options.router, options.whyTooStale);
  options.router?.attach(server);
  const listeners = await listen(options, environment, server);
  server.tick(performance.now());
  const ticker = setInterval(() => server.tick(performance.now()), TICK_MS);
  const expiries = new CertificateExpiries(nodeName);
  const expiriesNow = (): CertificateExpiry[] =>
    server.snapshot ? expiries.of(server.snapshot.configuration, Date.now()) : [];
  const expiryWatch = new ExpiryWatch(nodeName, logger);
  const expiryTicker = setInterval(() => expiryWatch.check(expiriesNow(), Date.now()), EXPIRY_TICK_MS);
  followRevisions(server, environment);

  function whyUnready(): string | undefined {
    if (server.draining) {
      return 'stopping';
    }
    if (!server.snapshot) {
      return 'no configuration yet';
    }
    return options.whyTooStale?.() ?? options.whyCutOff?.() ?? revocation.whyUnready();
  }

  return {
    ...listeners.ports,
    whyUnready,
    revision: () => server.snapshot?.configuration.revision ?? 0,
    counters: environment.counters,
    vitals() {
      const configuration = server.snapshot?.configuration ?? Configuration.empty;
      return {
        unready: whyUnready(),
        revision: configuration.revision,
        openLogins: server.openLogins,
        maxOpenLogins: configuration.settings('limits').conversations,
        certificates: soonestOfEachChain(expiriesNow()),
        revocation: revocation.report(),
        stores: environment.directories.health(),
        accountingProblem: listeners.accountingProblem(),
      };
    },
    async drain(deadlineMs, signal) {
      listeners.prepareToDrain();
      server.draining = true;
      const deadline = performance.now() + deadlineMs;
      while (server.openLogins > 0 && performance.now() < deadline && !signal.aborted) {
        await sleep(TICK_MS / 4);
      }
    },
    async close() {
      clearInterval(ticker);
      clearInterval(expiryTicker);
      revocation.close();
      environment.stapler.close();
      await server.abandonAll();
      await listeners.close();
      environment.directories.close();
    },
  };
}
