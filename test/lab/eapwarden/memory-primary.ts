// A clustered primary in the test's own process, whose clock and link to NATS the test controls.
import { join } from 'node:path';
import type { DescMessage, DescMethodUnary, MessageInitShape, MessageShape } from '@bufbuild/protobuf';
import { pino } from 'pino';
import type { ApiClient } from '#api';
import { InProcessBus } from '#bus';
import { type ClusterMember, parseServerList } from '#nats';
import { PrimaryCluster, type PrimaryParts } from '../../../services/primary/cluster/primary-cluster.ts';
import { startPrimary } from '../../../services/primary/index.ts';
import type { LabNats } from '../peers/nats.ts';
import { Relay } from '../relay.ts';
import { scratchFolder } from '../scratch.ts';
import { JOIN_TOKEN } from './cluster.ts';
import { newMember } from './nats-member.ts';
import { clientFor } from './primary.ts';
import type { LogLine } from './server.ts';

export interface MemoryPrimary {
  readonly dataDir: string;
  readonly member: ClusterMember;
  readonly cluster: PrimaryCluster;
  readonly parts: PrimaryParts;
  /** Carries this primary's connection to NATS. */
  readonly relay: Relay;
  readonly lines: LogLine[];
  /** With the token of admin.json. */
  readonly client: ApiClient;
  callWith<Input extends DescMessage, Output extends DescMessage>(
    token: string,
    method: DescMethodUnary<Input, Output>,
    request: MessageInitShape<Input>,
  ): Promise<MessageShape<Output>>;
  close(): Promise<void>;
}

class ObservedCluster extends PrimaryCluster {
  parts: PrimaryParts | undefined;

  override start(parts: PrimaryParts): Promise<void> {
    this.parts = parts;
    return super.start(parts);
  }
}

export async function startMemoryPrimary(
  nats: LabNats,
  name: string,
  { dataDir = scratchFolder(), now = Date.now } = {},
): Promise<MemoryPrimary> {
  const lines: LogLine[] = [];
  const logger = pino({}, { write: (line: string) => lines.push(JSON.parse(line)) });
  const relay = await Relay.to({ host: '127.0.0.1', port: nats.port });
  const list = parseServerList(`nats://127.0.0.1:${relay.port}`);
  const member = await newMember(nats, { name, logger, list, keyFile: join(dataDir, 'node.key') });
  const cluster = new ObservedCluster({
    ...{ member, local: new InProcessBus(), joinToken: JOIN_TOKEN, standbyToken: undefined, nodeExpiryMs: 86_400_000 },
    ...{ stopping: member.link.closed, onFatal: () => undefined },
  });
  const primary = await startPrimary({
    ...{ dataDir, nodeName: name, nodeKeyFile: member.keyFile, configFile: undefined, logger, now },
    ...{ adminListen: '127.0.0.1', grpcPort: 0, webPort: 0, bus: cluster.bus, cluster },
  });
  const client = await clientFor(dataDir);
  return {
    ...{ dataDir, member, cluster, parts: cluster.parts as PrimaryParts, relay, lines, client },
    async callWith(token, method, request) {
      const other = await clientFor(dataDir, token);
      return other.call(method, request).finally(() => other.close());
    },
    async close() {
      client.close();
      await primary.close();
      await member.link.close();
      relay.close();
    },
  };
}
