import type { DescMessage, DescMethodUnary, MessageInitShape, MessageShape } from '@bufbuild/protobuf';
import { ConfigService, type NodeInfo, NodeService } from '#api';
import { type Balancer, type ChoosePorts, inTurn, startBalancer } from '../balancer.ts';
import { type LabNats, startNats } from '../peers/nats.ts';
import { type LabRedis, startRedis } from '../peers/redis.ts';
import { freePort } from '../ports.ts';
import { until } from '../wait.ts';
import { clientFor, resources } from './primary.ts';
import { LabServer, type LogLine } from './server.ts';

export const JOIN_TOKEN = 'the-reusable-token-of-the-lab';

export interface NodeOptions {
  role?: 'primary' | 'runtime';
  /** The join token. Null starts the node without one. */
  token?: string | null;
  config?: object;
  dir?: string;
  args?: string[];
  program?: string;
}

export async function probeWithText(node: LabServer, path = '/readyz'): Promise<{ status: number; text: string }> {
  const response = await fetch(`http://127.0.0.1:${node.metricsPort}${path}`, { signal: AbortSignal.timeout(5000) });
  return { status: response.status, text: (await response.text()).trim() };
}

export async function probe(node: LabServer, path = '/readyz'): Promise<number> {
  return (await probeWithText(node, path)).status;
}

/** One series of /metrics, named with its labels. */
export async function metric(node: LabServer, series: string): Promise<number | undefined> {
  const { text } = await probeWithText(node, '/metrics');
  const line = text.split('\n').find((each) => each.startsWith(`${series} `));
  return line === undefined ? undefined : Number(line.slice(series.length));
}

/** Waits until `eapwarden status` lists a concern like each of these, or none at all. Gives them as NODE: TEXT. */
export async function statusSays(primary: LabServer, ...patterns: RegExp[]): Promise<string[]> {
  let concerns: string[] = [];
  const check = async (): Promise<boolean> => {
    const { status, stdout } = await primary.admin('status', '--json');
    concerns = JSON.parse(stdout).concerns.map(({ node, text }: LogLine) => (node ? `${node}: ${text}` : text));
    const isListed = (pattern: RegExp): boolean => concerns.some((concern) => pattern.test(concern));
    return patterns.length > 0 ? status === 1 && patterns.every(isListed) : status === 0;
  };
  await until(`status said ${patterns.join(' and ') || 'nothing'}`, check, { intervalMs: 500, seen: () => concerns });
  return concerns;
}

export async function callApi<Input extends DescMessage, Output extends DescMessage>(
  primary: LabServer,
  method: DescMethodUnary<Input, Output>,
  request: MessageInitShape<Input>,
): Promise<MessageShape<Output>> {
  const client = await clientFor(primary.dataDir);
  return client.call(method, request).finally(() => client.close());
}

/** Applies these resources, and gives the new revision. */
export async function apply(primary: LabServer, sections: Record<string, object | object[]>): Promise<number> {
  const { result } = await callApi(primary, ConfigService.method.apply, { resources: resources(sections) });
  return result?.revision ?? 0;
}

export async function listNodes(primary: LabServer): Promise<NodeInfo[]> {
  return (await callApi(primary, NodeService.method.listNodes, {})).nodes;
}

/** Real nodes on real NATS and Redis. A name stands for the latest process that was started under it. */
export class LabCluster {
  readonly nats: LabNats;
  readonly redis: LabRedis;
  /** Flags for every node. A node's own flags come after them. */
  args: string[];
  readonly #nodes = new Map<string, { server: LabServer; options: NodeOptions; ports: string[] }>();
  readonly #history: LabServer[] = [];
  readonly #balancers: Balancer[] = [];

  constructor(nats: LabNats, redis: LabRedis) {
    this.nats = nats;
    this.redis = redis;
    this.args = ['--nats', nats.url, '--redis', redis.url];
  }

  node(name: string): LabServer {
    const node = this.#nodes.get(name);
    if (!node) {
      throw new Error(`the lab has no node named ${name}`);
    }
    return node.server;
  }

  optionsOf(name: string): NodeOptions | undefined {
    return this.#nodes.get(name)?.options;
  }

  /** Starts a process, and does not wait for it. */
  launch(name: string, { role = 'runtime', token = JOIN_TOKEN, args = [], ...rest }: NodeOptions = {}): LabServer {
    const own = ['--role', role, '--node-name', name, '--workers', '1', '--drain-delay', '300ms', '--web-port', 'off'];
    const server = new LabServer({
      ...rest,
      args: [...own, ...(token === null ? [] : ['--join-token', token]), ...this.args, ...args],
    });
    this.#history.push(server);
    return server;
  }

  /** Starts a process, and waits until it is ready. It keeps its RADIUS port across restarts. */
  async start(name: string, options: NodeOptions = {}): Promise<LabServer> {
    const ports = this.#nodes.get(name)?.ports ?? ['--auth-port', String(await freePort())];
    const server = this.launch(name, { ...options, args: [...ports, ...(options.args ?? [])] });
    const hasEnded = (): boolean => server.process.exitCode !== null;
    await until(`${name} had started`, () => hasEnded() || server.lines.some(({ event }) => event === 'started'));
    server.started = await server.line({ event: 'started' });
    this.#nodes.set(name, { server, options, ports });
    await until(`${name} was ready`, async () => hasEnded() || (await probe(server)) === 200);
    if (hasEnded()) {
      await server.exited;
      throw new Error(`${name} ended: ${server.stderr}`);
    }
    return server;
  }

  /** Starts a node again with the same folder and flags. The earlier process must have ended. */
  restart(name: string, changes: NodeOptions = {}): Promise<LabServer> {
    return this.start(name, { ...this.optionsOf(name), dir: this.node(name).dir, ...changes });
  }

  /** Waits until each of these nodes is healthy, and on the revision that `primary` has. */
  async converged(primary: string, ...names: string[]): Promise<number> {
    let seen: unknown;
    const check = async (): Promise<number> => {
      const { nodes, revision } = await callApi(this.node(primary), NodeService.method.listNodes, {});
      seen = nodes.map(({ name, health, revision, detail }) => ({ name, health, revision, detail }));
      const isCurrent = (name: string): boolean =>
        nodes.some((node) => node.name === name && node.revision === revision && node.health === 'healthy');
      return [primary, ...names].every(isCurrent) ? revision : 0;
    };
    return until('the nodes converged', check, { seen: () => seen });
  }

  /** Waits until each of these nodes has a direct connection to the others. */
  async meshed(...names: string[]): Promise<void> {
    for (const name of names) {
      const direct = (): Promise<number | undefined> => metric(this.node(name), 'eapwarden_peer_paths{path="direct"}');
      await until(`${name} reached its peers`, async () => ((await direct()) ?? 0) >= names.length - 1);
    }
  }

  /** The log lines with these fields, from every process that was ever started. */
  lines(fields: LogLine): LogLine[] {
    const matches = (line: LogLine): boolean => Object.entries(fields).every(([key, value]) => line[key] === value);
    return this.#history.flatMap((server) => server.lines.filter(matches));
  }

  async logins(station: string, count = 1): Promise<LogLine[]> {
    await until(`${count} logins of ${station}`, () => this.lines({ event: 'auth', station }).length >= count);
    return this.lines({ event: 'auth', station }).sort((left, right) =>
      String(left.id).localeCompare(String(right.id)),
    );
  }

  ports(...names: string[]): number[] {
    return names.map((name) => this.node(name).authPort);
  }

  /** Gives the port of a balancer that sends each packet to the next of these nodes. */
  balancePerPacket(...names: string[]): Promise<number> {
    return this.balance(inTurn(() => this.ports(...names)));
  }

  async balance(choosePorts: ChoosePorts): Promise<number> {
    const balancer = await startBalancer(choosePorts);
    this.#balancers.push(balancer);
    return balancer.port;
  }

  async close(): Promise<void> {
    for (const balancer of this.#balancers.splice(0)) {
      balancer.close();
    }
    await Promise.all([...this.#history.map((server) => server.stop('SIGKILL')), this.nats.kill(), this.redis.kill()]);
  }
}

export async function emptyCluster(natsConfig = ''): Promise<LabCluster> {
  return new LabCluster(...(await Promise.all([startNats(natsConfig), startRedis()])));
}

/** A primary named p1, and runtime nodes. */
export async function startCluster(
  config: object,
  runtimes: string[],
  primaryArgs: string[] = [],
): Promise<LabCluster> {
  const cluster = await emptyCluster();
  try {
    await Promise.all([
      cluster.start('p1', { role: 'primary', config, args: primaryArgs }),
      ...runtimes.map((name) => cluster.start(name)),
    ]);
    await cluster.converged('p1', ...runtimes);
    return cluster;
  } catch (error) {
    await cluster.close();
    throw error;
  }
}
