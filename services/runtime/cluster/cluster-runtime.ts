import { setTimeout as sleep } from 'node:timers/promises';
import type { RuntimeBus } from '#bus';
import { MemorySessionCache, RedisSessionCache, type RedisSettings, type SessionCache } from '#cache';
import type { ClusterVitals } from '#monitoring';
import { type ClusterMember, comparePositions, NODE_SECTION, type NodeSection } from '#nats';
import type { Router } from '../requests/router.ts';
import { ClusterRouter } from './cluster-router.ts';
import { clusterVitals, worstProblem } from './cluster-vitals.ts';
import { HeartbeatSender } from './heartbeat-sender.ts';
import { Isolation } from './isolation.ts';
import { Members } from './members.ts';
import { NatsRuntimeBus } from './nats-runtime-bus.ts';
import { AddressBook } from './peer-port/address-book.ts';
import type { FrameSocket } from './peer-port/frame-socket.ts';
import { dialPeer } from './peer-port/hello.ts';
import type { PeerPortSettings } from './peer-port/peer-listener.ts';
import { PeerMesh } from './peer-port/peer-mesh.ts';
import { openPeerPort, type PeerPort } from './peer-port/peer-port.ts';
import { PeerRequests } from './peer-requests.ts';
import { Peers } from './peers.ts';
import { PeerCatchUp } from './revisions/peer-catch-up.ts';
import { RevisionFeed } from './revisions/revision-feed.ts';
import { RevisionOffers } from './revisions/revision-offers.ts';
import type { RevisionSource } from './revisions/revision-source.ts';
import { RevisionServer } from './revisions/revision-transfer.ts';
import { type OwnStore, StoreFeed } from './revisions/store-feed.ts';
import { Staleness } from './staleness.ts';

const TICK_MS = 100;
const SECOND_MS = 1000;
const LAST_RELAYS_MS = 2000;
/** A NATS server that is cut off from the rest of its cluster keeps its clients, but has no JetStream. */
const STREAM_SILENT_MS = 15_000;

export interface ClusterRuntimeOptions {
  readonly member: ClusterMember;
  readonly redis: RedisSettings | undefined;
  /** Undefined on a runtime node. */
  readonly store: OwnStore | undefined;
  readonly joinToken: string | undefined;
  readonly answersRadius: boolean;
  /** Undefined if it is off. */
  readonly peerPort: PeerPortSettings | undefined;
  readonly maxStalenessMs: number | undefined;
  /** Called when the node cannot be a member, and must stop. */
  onFatal(error: Error): void;
}

/** What the cluster needs to know of the runtime. */
export interface RuntimeState {
  whyUnready(): string | undefined;
  /** The revision that new logins get. */
  revision(): number;
}

/** The bus, session cache and router that a runtime uses in a cluster. */
export interface ClusterRuntime {
  readonly bus: RuntimeBus;
  readonly sessionCache: SessionCache;
  readonly router: Router;
  readonly peerPort: number | undefined;
  whyTooStale(): string | undefined;
  whyCutOff(): string | undefined;
  /** Call this once the runtime is listening for revisions. */
  start(runtime: RuntimeState): void;
  health(): ClusterVitals;
  /** Call this after the drain. It keeps forwarding until load balancers catch up, then waits for the last replies. */
  leave(delayMs: number, signal: AbortSignal): Promise<void>;
  /** Call this after the runtime has closed, to send its last events. */
  flush(): Promise<void>;
  /** Call this after the NATS link has closed. */
  close(): Promise<void>;
}

export async function startClusterRuntime(options: ClusterRuntimeOptions): Promise<ClusterRuntime> {
  const { member, store, answersRadius, onFatal } = options;
  const { link, keyring, logger } = member;
  let runtime: RuntimeState = { whyUnready: () => 'starting', revision: () => 0 };
  const peers = new Peers();
  const addresses = new AddressBook(member, peers);
  const dial = (address: string): FrameSocket => dialPeer(address, port?.sourceAddress);
  await (options.peerPort && addresses.load());

  const members = new Members();
  const catchUp: PeerCatchUp = new PeerCatchUp({
    member,
    peers,
    addresses,
    members,
    position: () => source.position,
    dial,
  });
  const readerParts = { member, peers, catchUp: options.peerPort && catchUp };
  const storeFeed = store && new StoreFeed(readerParts, store, onFatal);
  const source: RevisionSource = storeFeed ?? new RevisionFeed(readerParts, options.joinToken, onFatal);
  const isBehindPeers = (): boolean => comparePositions(peers.furthest, source.position) > 0;
  source.followRevisions((revision) => members.apply(revision));
  const staleness = new Staleness({
    ownName: member.name,
    limitMs: options.maxStalenessMs,
    primaries: () => members.primaries,
    isKnownBehind: () => isBehindPeers() || (store?.revisions.isKnownBehind() ?? false),
    served() {
      const { position } = source;
      return position.revision > 0 && position.revision === runtime.revision() ? position : undefined;
    },
  });
  const whyTooStale = (): string | undefined => {
    if (source.excluded) {
      return 'this node was removed from the deployment';
    }
    if (staleness.ms === undefined && store?.revisions.isRestored()) {
      return 'this primary was restored from a backup, and needs NATS to learn of later changes';
    }
    return storeFeed?.whyRolledBack ?? staleness.whyBeyondLimit;
  };
  store?.revisions.distrustWhen(() => !!storeFeed?.isAheadOfStore || whyTooStale() !== undefined);

  const requests = new PeerRequests(member, peers);
  const mesh: PeerMesh = new PeerMesh({
    member,
    peers,
    addresses,
    dial,
    heartbeat: () => heartbeats.next(),
    onPong: (heartbeat, askedAt) => staleness.hearPeer(heartbeat, askedAt),
    onMessage: requests.receive,
  });
  const server = new RevisionServer(source, members);
  const offers = new RevisionOffers({ member, peers, source, server, dial });
  const port: PeerPort | undefined =
    options.peerPort && (await openPeerPort(options.peerPort, member, mesh, server, catchUp));
  const takesLogins = (): boolean => answersRadius && runtime.whyUnready() === undefined;
  const heartbeats: HeartbeatSender = new HeartbeatSender({
    member,
    peers,
    describe: () => ({
      ...port?.advertised(),
      takesLogins: takesLogins(),
      position: source.position,
      stalenessMs: staleness.ms,
      primary: store !== undefined,
      radiusOff: !answersRadius,
    }),
    announce: (report) => mesh.announce(report),
  });

  const bus = new NatsRuntimeBus(member, source);
  const redis = options.redis && (await RedisSessionCache.open(options.redis, keyring, logger));
  const startedAt = performance.now();
  const hasNats = (): boolean =>
    link.problem === undefined && performance.now() - (source.currentAt ?? startedAt) < STREAM_SILENT_MS;
  const hasLeads = (): boolean => addresses.leads.length > 0;
  const isolation = new Isolation({
    peers,
    cache: answersRadius ? redis : undefined,
    isPrimary: store !== undefined,
    hasNats,
    hasLeads,
    takesLogins,
  });
  const router = new ClusterRouter({ member, peers, requests, isCutOff: () => isolation.problem !== undefined });

  const health = (): ClusterVitals =>
    clusterVitals({
      link,
      redis,
      source,
      peers,
      hasPeerPort: port !== undefined,
      staleness,
      router,
      outbox: bus.outbox,
      isolation: answersRadius ? isolation : undefined,
    });
  bus.reportStatus(
    NODE_SECTION,
    (): NodeSection => ({
      revision: source.position.revision,
      unready: runtime.whyUnready(),
      problem: worstProblem(health()),
    }),
  );

  const tickers = [
    setInterval(() => {
      const { currentAt, position } = source;
      if (currentAt !== undefined && !isBehindPeers()) {
        staleness.confirm(position, currentAt);
      }
      peers.tick(link.problem === undefined);
      if (port) {
        mesh.tick();
      }
      router.tick();
      heartbeats.tick();
    }, TICK_MS),
    setInterval(() => {
      staleness.askPrimaries();
      if (port) {
        addresses.update(source.currentAt !== undefined && hasNats());
        offers.offer();
      }
      void isolation.check();
    }, SECOND_MS),
  ];
  peers.watchers.push((_peer, isNew) => isNew && port && addresses.save());

  return {
    bus,
    router,
    sessionCache: redis ?? new MemorySessionCache(Date.now),
    peerPort: port?.port,
    whyTooStale: () => (answersRadius ? whyTooStale() : undefined),
    whyCutOff: () => isolation.whyUnready,
    start(state) {
      runtime = state;
      source.start();
    },
    health,
    async leave(delayMs, signal) {
      if (answersRadius && source.position.revision > 0) {
        await sleep(delayMs, undefined, { signal }).catch(() => undefined);
      }
      const deadline = performance.now() + LAST_RELAYS_MS;
      while (router.stopRelaying() && performance.now() < deadline) {
        await link.pause(5);
      }
    },
    async flush() {
      tickers.forEach(clearInterval);
      heartbeats.leave();
      redis?.close();
      await bus.outbox.close();
    },
    async close() {
      tickers.forEach(clearInterval);
      redis?.close();
      mesh.close();
      offers.close();
      port?.close();
      await Promise.all([source.close(), addresses.close()]);
    },
  };
}
