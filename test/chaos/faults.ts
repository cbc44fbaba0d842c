import type { WiredCluster } from '../lab/eapwarden/wired-cluster.ts';

export const PRIMARIES = ['p1', 'p2'];
export const RUNTIMES = ['n1', 'n2'];
export const NODES = [...PRIMARIES, ...RUNTIMES];

export const PARTS = ['active', 'standby', 'runtime', 'nats', 'redis'] as const;
/** Any part can have these. To `cut` a node is to cut all of its wires. */
export const FAULTS = ['kill', 'pause', 'cut'] as const;
/** Only a node can have these, and it has another path each time. */
export const PATH_FAULTS = ['cut NATS from', 'cut peers from'] as const;

export type Fault = (typeof FAULTS)[number] | (typeof PATH_FAULTS)[number] | 'wipe';
export type Repair = () => unknown;

/** Mulberry32: the same seed gives the same faults in the same order. */
export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const first = Math.imul(state ^ (state >>> 15), 1 | state);
    const second = (first + Math.imul(first ^ (first >>> 7), 61 | first)) ^ first;
    return ((second ^ (second >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Only a node that dies, freezes or is wholly cut off may take logins with it. */
export function losesNoLogin(target: string, fault: Fault): boolean {
  return !NODES.includes(target) || PATH_FAULTS.some((each) => each === fault);
}

/** `target` is a node's name, `nats` or `redis`. Gives the function that ends the fault. */
export async function inject(cluster: WiredCluster, target: string, fault: Fault): Promise<Repair> {
  const { lab } = cluster;
  const server = target === 'nats' || target === 'redis' ? target : undefined;
  if (fault === 'cut') {
    return server ? cluster.cut(NODES, server) : cluster.cut([target], 'nats', 'redis', 'peers');
  }
  if (fault === 'cut NATS from' || fault === 'cut peers from') {
    return cluster.cut([target], fault === 'cut NATS from' ? 'nats' : 'peers');
  }
  if (server) {
    const peer = lab[server];
    await (fault === 'pause' ? peer.process?.pause() : fault === 'wipe' ? lab.nats.wipe() : peer.kill());
    return () => (fault === 'pause' ? peer.process?.resume() : peer.start());
  }
  const node = lab.node(target);
  if (fault === 'pause') {
    node.process.kill('SIGSTOP');
    return () => node.process.kill('SIGCONT');
  }
  await node.stop('SIGKILL');
  return () => lab.restart(target);
}
