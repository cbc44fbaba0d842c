import { freePort } from '../ports.ts';
import { Relay } from '../relay.ts';
import { emptyCluster, type LabCluster, type NodeOptions } from './cluster.ts';

export type Wire = 'nats' | 'redis' | 'peers';

interface Wires extends Record<Wire, Relay> {
  /** The loopback address from which the node connects to its peers. */
  readonly address: string;
}

/** A cluster in which each node reaches NATS, Redis and its peers through relays, so that any wire can be cut. */
export class WiredCluster {
  readonly lab: LabCluster;
  readonly wires = new Map<string, Wires>();
  #started = 0;

  constructor(lab: LabCluster) {
    this.lab = lab;
  }

  async start(name: string, options: NodeOptions = {}): Promise<void> {
    const address = `127.0.1.${++this.#started}`;
    const peerPort = await freePort();
    const nats = await Relay.to({ host: '127.0.0.1', port: this.lab.nats.port });
    const redis = await Relay.to({ host: '127.0.0.1', port: this.lab.redis.port });
    const peers = await Relay.to({ host: address, port: peerPort }, address);
    this.wires.set(name, { address, nats, redis, peers });
    const args = [
      ...['--nats', `127.0.0.1:${nats.port}`, '--redis', `redis://127.0.0.1:${redis.port}`],
      ...['--peer-port', String(peerPort), '--peer-address', `${address}:${peers.port}`],
    ];
    await this.lab.start(name, { ...options, args: [...args, ...(options.args ?? [])] });
  }

  /** Cuts these wires of these nodes, with no reset to either end. Gives the function that restores them. */
  cut(names: string[], ...wires: Wire[]): () => void {
    const set = (isCut: boolean): void => {
      for (const own of names.flatMap((name) => this.wires.get(name) ?? [])) {
        for (const wire of wires) {
          own[wire].state = isCut ? 'cut' : 'up';
        }
        for (const { peers } of wires.includes('peers') ? this.wires.values() : []) {
          peers.setCut(own.address, isCut);
        }
      }
    };
    set(true);
    return () => set(false);
  }

  /** Lets the node accept peer connections, but make none. It must not have one of its own making already. */
  blockOutgoing(name: string): void {
    for (const { peers } of this.wires.values()) {
      peers.setCut(this.wires.get(name)?.address ?? '', true);
    }
  }

  async close(): Promise<void> {
    await this.lab.close();
    for (const { nats, redis, peers } of this.wires.values()) {
      for (const relay of [nats, redis, peers]) {
        relay.close();
      }
    }
  }
}

/** Starts the first node, and then the others. Each is connected to every other when this resolves. */
export async function startWiredCluster(nodes: Record<string, NodeOptions>): Promise<WiredCluster> {
  const cluster = new WiredCluster(await emptyCluster());
  const [first = '', ...others] = Object.keys(nodes);
  try {
    await cluster.start(first, nodes[first]);
    await Promise.all(others.map((name) => cluster.start(name, nodes[name])));
    await cluster.lab.converged(first, ...others);
    await cluster.lab.meshed(first, ...others);
    return cluster;
  } catch (error) {
    await cluster.close();
    throw error;
  }
}
