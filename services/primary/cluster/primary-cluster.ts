import { setTimeout as sleep } from 'node:timers/promises';
import type { NodeService } from '#api';
import type { PrimaryBus } from '#bus';
import type { ClusterNode, ConfigFile } from '#config';
import { hasKey, Keyring } from '#keystore';
import {
  ACTIVE_PRIMARY,
  type ClusterMember,
  isOneTimeToken,
  MembershipError,
  NodeRpc,
  PollLoop,
  PRIMARY_SECTION,
  type PrimarySection,
  TokenKey,
} from '#nats';
import type { AttemptLog } from '../admins/attempt-log.ts';
import { type ExchangeParts, SignInExchange } from '../admins/sign-ins/sign-in-exchange.ts';
import type { Backend, Handlers, ServiceImplementation } from '../api/handler.ts';
import { ClusterUploads } from '../config/cluster-uploads.ts';
import type { Plan, Relay, Replication, RevisionWriter } from '../revisions/revision-writer.ts';
import { decodeRevision, encodeRevision } from '../store/revision-record.ts';
import { type Edit, entry, type State } from '../store/state.ts';
import type { Store } from '../store/store.ts';
import { applyAndWatchConfigFile } from './active-config-file.ts';
import { clusterKeysOf, newSecrets, primariesKeysOf, secretsOf } from './cluster-secrets.ts';
import { LeaderElection } from './election/leader-election.ts';
import { ForwardedCalls } from './forwarded-calls.ts';
import { startHousekeeping } from './housekeeping.ts';
import { planWrappingAtBootstrap, watchKeyWrapping } from './key-wrapping.ts';
import { JoinServer, type ReusableToken } from './members/join-server.ts';
import { clusterNodeHandlers } from './members/node-handlers.ts';
import { NodeMonitor } from './members/node-monitor.ts';
import { NatsPrimaryBus } from './nats-primary-bus.ts';
import { PrimaryPeers } from './primary-peers.ts';
import { RelayServer } from './relay/relay-server.ts';
import { relayWrite } from './relay/relay-write.ts';
import { storedRevisionsOf } from './stored-revisions.ts';
import { waitFor } from './wait-for.ts';

const PRIMARIES_CHANNEL = 'primaries';
const PROMOTE_TOPIC = 'promote';
const LOCAL_TOKEN_TOPIC = 'local token';
const CALL_MS = 15_000;
/** After this long a primary starts even without its cluster, because it can serve logins from its store. */
const START_WAIT_MS = 8000;
const START_WAIT_WITHOUT_NATS_MS = 1500;

export interface PrimaryClusterOptions {
  readonly member: ClusterMember;
  readonly local: Pick<PrimaryBus, 'publishRevision'>;
  readonly joinToken: string | undefined;
  readonly standbyToken: string | undefined;
  readonly nodeExpiryMs: number;
  /** Ends the wait to join. */
  readonly stopping: AbortSignal;
  onFatal(error: Error): void;
}

export interface PrimaryParts {
  readonly revisions: RevisionWriter;
  readonly store: Store;
  readonly attempts: AttemptLog;
  /** Plans the resources that a deployment generates once, and this node's own entry. */
  readonly initialize: Plan;
  /** Returns the edits, plus the certificate changes that a change of nodes requires. */
  withNodeCertificates(state: State, edits: readonly Edit[]): Promise<Edit[]>;
  readonly config: { readonly path: string; readonly file: ConfigFile } | undefined;
}

async function reusableTokens({ joinToken, standbyToken }: PrimaryClusterOptions): Promise<ReusableToken[]> {
  const offered = [
    { token: standbyToken, roles: standbyToken === joinToken ? ['primary', 'runtime'] : ['primary'] },
    { token: joinToken, roles: standbyToken === undefined ? ['primary', 'runtime'] : ['runtime'] },
  ];
  const reusable = offered.filter(({ token }) => token !== undefined && !isOneTimeToken(token));
  return Promise.all(reusable.map(async ({ token = '', roles }) => ({ key: await TokenKey.derive(token), roles })));
}

/** The cluster side of a primary: leader election, replication, joins and relayed writes. */
export class PrimaryCluster implements Replication {
  readonly bus: NatsPrimaryBus;
  readonly monitor: NodeMonitor;
  readonly peers: PrimaryPeers;
  readonly uploads: ClusterUploads;
  readonly storedRevisions = storedRevisionsOf(
    () => this.#running && { revisions: this.#running.parts.revisions, election: this.#running.election },
  );
  readonly #options: PrimaryClusterOptions;
  readonly #primariesKeyring = new Keyring();
  /** Calls between primaries, which no runtime node can read, make or replay. */
  readonly #rpc: NodeRpc;
  #running: { parts: PrimaryParts; election: LeaderElection } | undefined;
  #registration: PollLoop | undefined;

  constructor(options: PrimaryClusterOptions) {
    const { member, local } = options;
    this.#options = options;
    this.#rpc = new NodeRpc(member.link, this.#primariesKeyring, { name: member.name, channel: PRIMARIES_CHANNEL });
    this.monitor = new NodeMonitor(member);
    const nodes = (): ClusterNode[] => this.#running?.parts.revisions.state.list('nodes') ?? [];
    this.peers = new PrimaryPeers(member, this.#primariesKeyring, nodes);
    this.uploads = new ClusterUploads(this.peers);
    this.bus = new NatsPrimaryBus({ member, local, nodes, monitor: this.monitor, isActive: () => this.isActive });
    member.sections.set(PRIMARY_SECTION, (): PrimarySection => ({ active: this.isActive, problem: this.problem }));
  }

  get isActive(): boolean {
    return this.#running?.election.isActive ?? false;
  }

  /** Why this primary is neither active nor a healthy standby. */
  get problem(): string | undefined {
    return this.#running ? this.#running.election.problem : 'starting';
  }

  get #started(): { parts: PrimaryParts; election: LeaderElection } {
    if (!this.#running) {
      throw new Error('the primary has not started');
    }
    return this.#running;
  }

  /** Resolves once the store holds a deployment, whether existing, bootstrapped or joined. */
  async start(parts: PrimaryParts): Promise<void> {
    const { member, joinToken, standbyToken, stopping, onFatal } = this.#options;
    const { revisions } = parts;
    const reusable = await reusableTokens(this.#options);
    const loadKeysAndMembers = (state: State): void => {
      const secrets = state.get('clusterSecrets');
      if (secrets) {
        member.keyring.set(clusterKeysOf(secrets));
        this.#primariesKeyring.set(primariesKeysOf(secrets));
      }
      this.monitor.keepOnly(state.list('nodes'));
    };
    loadKeysAndMembers(revisions.state);
    revisions.onRevision(
      (state, edits) =>
        edits.some(({ kind }) => kind === 'clusterSecrets' || kind === 'nodes') && loadKeysAndMembers(state),
    );

    const token = isOneTimeToken(joinToken ?? '') ? joinToken : (standbyToken ?? joinToken);
    const election = new LeaderElection({
      ...parts,
      member,
      token,
      onFatal,
      onActive: () => this.#startActiveTasks(parts),
    });
    this.#running = { parts, election };
    new JoinServer({ ...parts, member, reusable, monitor: this.monitor, isActive: () => this.isActive });
    this.#serveOtherPrimaries(revisions, election);

    const startedAt = performance.now();
    const isStarted = (): boolean => {
      const waitedLong =
        performance.now() - startedAt > (member.link.problem ? START_WAIT_WITHOUT_NATS_MS : START_WAIT_MS);
      const isHealthyStandby = election.activePeer !== undefined && election.problem === undefined;
      return (
        revisions.state.get('clusterSecrets') !== undefined && (election.isActive || isHealthyStandby || waitedLong)
      );
    };
    while (!isStarted()) {
      await sleep(25, undefined, { signal: stopping });
    }
  }

  async findRelay(): Promise<Relay | undefined> {
    const { election } = this.#started;
    const parts = { link: this.#options.member.link, rpc: this.#rpc, position: () => election.position };
    return (await election.findActivePrimary()) === 'another' ? (...write) => relayWrite(parts, ...write) : undefined;
  }

  propose(...revision: Parameters<Replication['propose']>): Promise<void> {
    return this.#started.election.propose(...revision);
  }

  /**
   * Asks the active primary to store the token of admin.json in a revision, and retries in the background until it has.
   */
  async registerLocalToken(edits: readonly Edit[]): Promise<void> {
    const { revisions } = this.#started.parts;
    const isDone = (): boolean => edits.every(({ kind, name, value }) => !value || revisions.state.get(kind, name));
    const [record = Buffer.of()] = await encodeRevision({ number: 0, edits });
    this.#registration = new PollLoop(async () => {
      if (isDone()) {
        void this.#registration?.stop();
      } else {
        await this.#rpc.ask(ACTIVE_PRIMARY, LOCAL_TOKEN_TOPIC, record, START_WAIT_MS / 2).catch(() => undefined);
      }
      return 1000;
    });
    await waitFor(() => isDone() || this.#options.member.link.problem !== undefined, START_WAIT_MS);
  }

  readonly handlers = (backend: Backend): Handlers<typeof NodeService> =>
    clusterNodeHandlers(backend, {
      monitor: this.monitor,
      withNodeCertificates: this.#started.parts.withNodeCertificates,
      promote: (node, force) => this.#rpc.ask(node, PROMOTE_TOPIC, Buffer.of(Number(force)), CALL_MS),
    });

  withForwardedCalls(local: readonly ServiceImplementation[]): ServiceImplementation[] {
    const { parts, election } = this.#started;
    const { logger } = this.#options.member;
    return new ForwardedCalls(local, { ...parts, peers: this.peers, logger, activePeer: () => election.activePeer })
      .implementations;
  }

  exchangeSignIns(parts: Omit<ExchangeParts, 'peers'>): SignInExchange {
    return new SignInExchange({ ...parts, peers: this.peers });
  }

  async close(): Promise<void> {
    void this.#registration?.stop();
    this.bus.close();
    await this.#running?.election.close();
    this.storedRevisions.close();
  }

  #serveOtherPrimaries(revisions: RevisionWriter, election: LeaderElection): void {
    const { link, name, rpc } = this.#options.member;
    // The first release makes this call under the cluster key, so any runtime node could replay it. It is refused.
    rpc.answer(PROMOTE_TOPIC, async () => {
      throw new Error(`"${name}" runs a later release; give the command at that primary`);
    });
    this.#rpc.answer(PROMOTE_TOPIC, async ([force]) => {
      await election.promote(force ? 'forced' : 'asked');
      return Buffer.of();
    });
    const whileActive = { name: ACTIVE_PRIMARY, channel: PRIMARIES_CHANNEL, isListening: () => election.isActive };
    const activePrimaryRpc = new NodeRpc(link, this.#primariesKeyring, whileActive);
    new RelayServer(activePrimaryRpc, { ownName: name, revisions, election });
    activePrimaryRpc.answer(LOCAL_TOKEN_TOPIC, async (request) => {
      const { primaryKey } = secretsOf(revisions.state);
      const { edits } = await decodeRevision([request]);
      await revisions.write({ actor: `(node ${name})`, address: '', action: 'CreateToken' }, (state) => {
        // The previous write may have removed the caller. If it is still a member, it retries under the new key.
        if (secretsOf(state).primaryKey !== primaryKey) {
          throw new Error("the primaries' key has changed");
        }
        return edits;
      });
      return Buffer.of();
    });
  }

  async #startActiveTasks(parts: PrimaryParts): Promise<{ close(): void }> {
    const { member, nodeExpiryMs } = this.#options;
    const { revisions, initialize, config } = parts;
    await revisions.write({ actor: `(node ${member.name})`, address: '', action: 'Initialize' }, async (state) => {
      const sameName = state.get('nodes', member.name);
      if (sameName && !hasKey(sameName, member.nodeKey.publicKey)) {
        throw new MembershipError(
          `the name "${member.name}" belongs to another node; give this primary's own --node-name`,
        );
      }
      const bootstrapEdits = state.get('clusterSecrets')
        ? []
        : [entry('clusterSecrets', '', newSecrets()), ...planWrappingAtBootstrap(state)];
      return [...(await initialize(state)), ...bootstrapEdits];
    });
    const watcher =
      config && (await applyAndWatchConfigFile(config.path, config.file, { ...parts, logger: member.logger }));
    const housekeeping = startHousekeeping({ ...parts, member, nodeExpiryMs, monitor: this.monitor });
    const keyWrapping = watchKeyWrapping({ ...parts, member, monitor: this.monitor });
    return {
      close() {
        keyWrapping.close();
        watcher?.close();
        housekeeping.close();
      },
    };
  }
}
