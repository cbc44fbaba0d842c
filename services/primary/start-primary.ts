import { join } from 'node:path';
import type { Logger } from 'pino';
import type { PrimaryBus } from '#bus';
import { readConfigFile } from '#config';
import { AttemptLog } from './admins/attempt-log.ts';
import { Authenticator } from './admins/authenticator.ts';
import { planLocalToken } from './admins/local-access.ts';
import { SetupLink } from './admins/setup-link.ts';
import { Dispatcher } from './api/dispatcher.ts';
import { serveApi } from './api/serve-api.ts';
import { SERVICES } from './api/services.ts';
import { planNodeCertificates } from './certificates/node-changes.ts';
import { readElectionState, writeElectionState } from './cluster/election/election-state.ts';
import { planOwnEntry } from './cluster/members/own-entry.ts';
import type { PrimaryCluster } from './cluster/primary-cluster.ts';
import { applyConfigFile, followConfigFile } from './config/config-file.ts';
import { changePassword } from './config/password-change.ts';
import { Uploads } from './config/uploads.ts';
import { LoginFeed } from './history/login-feed.ts';
import { LoginHistory } from './history/login-history.ts';
import { LoginStatistics } from './history/login-statistics.ts';
import { openHistory } from './history/open-history.ts';
import { planBootstrapResources } from './revisions/bootstrap-resources.ts';
import { type Plan, RevisionWriter } from './revisions/revision-writer.ts';
import { startSessions } from './sessions/start-sessions.ts';
import { openDataFolder } from './store/data-folder.ts';
import type { Edit, State } from './store/state.ts';
import { serveConsole } from './web/serve-console.ts';

export interface PrimaryOptions {
  readonly dataDir: string;
  readonly nodeName: string;
  readonly nodeKeyFile: string;
  readonly configFile: string | undefined;
  /** The node's RADIUS addresses, from which Disconnect and CoA requests are sent. */
  readonly listen?: readonly string[];
  readonly adminListen: string;
  /** Undefined turns the API off, and 0 picks any free port. */
  readonly grpcPort: number | undefined;
  readonly webPort?: number | undefined;
  /** The command with which Active Directory stores are tested. The default is ntlm_auth. */
  readonly ntlmAuth?: readonly string[];
  readonly bus: PrimaryBus;
  /** Absent on a standalone server. */
  readonly cluster?: PrimaryCluster | undefined;
  readonly logger: Logger;
  readonly now?: () => number;
}

export interface Primary {
  close(): Promise<void>;
}

interface Closable {
  close(): unknown;
}

async function startParts(options: PrimaryOptions, closeOnStop: (part: Closable) => void): Promise<void> {
  const { dataDir, nodeName, configFile, bus, cluster, logger, ntlmAuth = ['ntlm_auth'], now = Date.now } = options;
  // The file is read first, so that an invalid one leaves no data folder behind.
  const file = configFile === undefined ? undefined : await readConfigFile(configFile);
  const { nodeKey, store, state, close } = await openDataFolder(dataDir, options.nodeKeyFile);
  closeOnStop({ close });
  const attempts = new AttemptLog(store.attempts, logger, now);
  closeOnStop(attempts);
  const revisions = new RevisionWriter({
    store,
    state,
    bus,
    replication: cluster,
    logger,
    now,
    hasConfigFile: file !== undefined,
  });
  closeOnStop(revisions);

  const adminFile = join(dataDir, 'admin.json');
  const config = configFile !== undefined && file ? { path: configFile, file } : undefined;
  const withNodeCertificates = async (current: State, edits: readonly Edit[]): Promise<Edit[]> => [
    ...edits,
    ...(await planNodeCertificates(current, edits)),
  ];
  const own = { name: nodeName, role: cluster ? 'primary' : 'standalone', key: nodeKey } as const;
  const initialize: Plan = async (current) =>
    withNodeCertificates(current, [...(await planBootstrapResources(current)), ...planOwnEntry(current, own, now())]);
  if (cluster) {
    closeOnStop(cluster);
    await cluster.start({ revisions, store, attempts, initialize, withNodeCertificates, config });
  }
  const local = await planLocalToken(revisions.state, adminFile, nodeName, now());
  if (cluster) {
    await cluster.registerLocalToken(local.edits);
  } else {
    // A standalone server's revisions belong to no term. Clearing the term keeps a cluster from taking them for its
    // own.
    await writeElectionState(store, { restored: readElectionState(store).restored });
    const author = { actor: `(node ${nodeName})`, address: '', action: 'Initialize' };
    await revisions.write(author, async (current) => [...(await initialize(current)), ...local.edits]);
    if (config) {
      await applyConfigFile(revisions, config.file, logger);
      closeOnStop(followConfigFile(config.path, config.file, { revisions, attempts, logger }));
    }
  }

  const feed = new LoginFeed();
  const history = await openHistory(dataDir, nodeKey, {
    retention: () => revisions.state.configuration.settings('loginHistory'),
    logger,
    now,
  });
  const recorder = history instanceof LoginHistory ? history : undefined;
  closeOnStop({ close: () => recorder?.close() });
  const statistics = new LoginStatistics(recorder, now);
  bus.serve({
    recordLogin: (record) => {
      recorder?.record(record);
      feed.offer(record);
      statistics.count(record);
    },
    flushLogins: async () => recorder?.flush(),
    changePassword: (change) => changePassword(revisions, attempts, change),
  });

  const sessions = await startSessions({ dataDir, nodeKey, revisions, bus, listen: options.listen ?? [], logger, now });
  closeOnStop({ close: () => (sessions instanceof Error ? undefined : sessions.close()) });

  const authenticator = new Authenticator({ revisions, store, cluster, logger, now });
  closeOnStop(authenticator.signIns);
  const setupLink = new SetupLink(cluster?.peers, now);
  const backend = {
    clusterHandlers: cluster?.handlers,
    revisions,
    bus,
    store,
    nodeKey,
    authenticator,
    history,
    feed,
    sessions,
    ntlmAuth,
    now,
    setupLink,
    uploads: cluster?.uploads ?? new Uploads(),
    statistics,
  };
  const services = SERVICES.map((build) => build(backend));
  const implementations = cluster?.withForwardedCalls(services) ?? services;
  const dispatcher = new Dispatcher({
    implementations,
    authenticator,
    attempts,
    revisions,
    localBearer: local.bearer,
    isOutdated: cluster?.storedRevisions.isOutdated,
    logger,
  });
  const catchUp = (): Promise<void> => authenticator.signIns.catchUp();
  const listen = { host: options.adminListen, port: options.grpcPort, catchUp };
  closeOnStop(
    await serveApi({ ...listen, nodeName, adminFile, localBearer: local.bearer, revisions, dispatcher, logger }),
  );
  closeOnStop(await serveConsole({ ...listen, nodeName, port: options.webPort, backend, dispatcher, logger }));
  // Parts close in reverse order, so the queue readers stop before the stores that they write to.
  closeOnStop({ close: () => cluster?.bus.close() });
  await revisions.startPublishing();
}

/** Resolves once the first revision is published. */
export async function startPrimary(options: PrimaryOptions): Promise<Primary> {
  const parts: Closable[] = [];
  const close = async (): Promise<void> => {
    for (const part of parts.splice(0).reverse()) {
      await part.close();
    }
  };
  try {
    await startParts(options, (part) => parts.push(part));
    return { close };
  } catch (error) {
    await close();
    throw error;
  }
}
