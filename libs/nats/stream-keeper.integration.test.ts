// Replicas and sizes, against NATS servers of several shapes.
import { AckPolicy, DiscardPolicy, type StreamInfo } from '@nats-io/jetstream';
import { expect, type TestContext, test, vi } from 'vitest';
import { type MemberOptions, newMember } from '../../test/lab/eapwarden/nats-member.ts';
import { type LabNats, natsClusterConfigs, startNats } from '../../test/lab/peers/nats.ts';
import { freePort } from '../../test/lab/ports.ts';
import { until } from '../../test/lab/wait.ts';
import { Lease } from './lease.ts';
import type { NatsLink } from './link.ts';
import { QueueReader } from './queue-reader.ts';
import { STREAM_PURPOSES, streamInfo } from './stream-info.ts';
import { StreamKeeper } from './stream-keeper.ts';
import { MIB } from './stream-size.ts';
import { ensureStream } from './streams.ts';

vi.setConfig({ testTimeout: 240_000, maxConcurrency: 4 });

const RECORDS = 'EAPWARDEN_RECORDS';

/** The servers and links of one test, which end with it. */
function labOf({ onTestFinished }: TestContext) {
  return {
    async server(config = '', maxFileStore?: string): Promise<LabNats> {
      const nats = await startNats(config, maxFileStore);
      onTestFinished(() => nats.kill());
      return nats;
    },
    async link(nats: LabNats, options: MemberOptions = {}): Promise<NatsLink> {
      const { link } = await newMember(nats, options);
      onTestFinished(() => link.close());
      await until('NATS was connected', () => link.problem === undefined);
      return link;
    },
  };
}

async function stop(nats: LabNats, signal: string): Promise<void> {
  process.kill(nats.process?.pid as number, signal);
  await until('the server had stopped', () => nats.withConnection(async () => false).catch(() => true));
  await nats.kill();
}

async function createAll(link: NatsLink): Promise<void> {
  await until('the lease was created', () => new Lease(link, 'node', 'key').observe());
  for (const purpose of ['revisions', 'events', 'records'] as const) {
    await until(`${purpose} was created`, () => ensureStream(link, purpose));
  }
}

/** The stream as the first release made it, where it saw no cluster. */
function addAsFirstRelease(link: NatsLink, purpose: string, changes = {}): Promise<StreamInfo> {
  const config = { name: link.streamName(purpose), subjects: [link.subject(`${purpose}.>`)], max_bytes: 256 * MIB };
  return until(`${purpose} was created`, () =>
    link.session.manager.streams.add({ ...config, discard: DiscardPolicy.New, ...changes }),
  );
}

async function publish(link: NatsLink, ...texts: string[]): Promise<void> {
  for (const text of texts) {
    await until('a message was stored', () =>
      link.session.client.publish('eapwarden.records.x', text, { msgID: text }),
    );
  }
}

/** A server of NATS 2.9 that has just returned may answer for a stream before it has the messages. */
function untilKept(link: NatsLink): Promise<boolean> {
  const read = () => link.session.manager.streams.getMessage(RECORDS, { seq: 1 });
  return until('the message was read', async () => (await read())?.string() === 'kept');
}

function addConsumer(link: NatsLink): Promise<unknown> {
  const config = { durable_name: 'reader', ack_policy: AckPolicy.Explicit };
  return until('the consumer was created', () => link.session.manager.consumers.add(RECORDS, config));
}

/** One setting of records, revisions, events and the lease. */
function settings(link: NatsLink, key: 'num_replicas' | 'max_bytes'): Promise<number[]> {
  const read = async (purpose) => (await streamInfo(link, purpose))?.config[key] ?? 0;
  return until('JetStream answered', () => Promise.all(STREAM_PURPOSES.map(read)));
}

function untilReplicas(keeper: StreamKeeper, count: number): Promise<boolean> {
  const hasCount = ({ state, problems }) => state?.replicas === count && problems.length === 0;
  return until(`${count} replicas`, () => keeper.health().filter(hasCount).length === 4, {
    seen: () => keeper.health(),
  });
}

function untilProblem(keeper: StreamKeeper, pattern: RegExp): Promise<boolean> {
  const problems = () => keeper.health().flatMap((stream) => stream.problems);
  return until(`${pattern}`, () => problems().some((problem) => pattern.test(problem)), { seen: problems });
}

/** Moves the leadership of the stream or its consumer to s0. */
function leadOnFirstServer(link: NatsLink, kind: 'STREAM' | 'CONSUMER'): Promise<boolean> {
  const seen = [];
  const isThere = async (): Promise<boolean> => {
    const { manager, connection } = link.session;
    const { cluster } = await (kind === 'STREAM'
      ? manager.streams.info(RECORDS)
      : manager.consumers.info(RECORDS, 'reader'));
    seen.push(cluster);
    if (cluster?.leader && cluster.leader !== 's0' && cluster.replicas?.every(({ current }) => current)) {
      const name = kind === 'STREAM' ? RECORDS : `${RECORDS}.reader`;
      await connection.request(`$JS.API.${kind}.LEADER.STEPDOWN.${name}`, JSON.stringify({}));
    }
    return cluster?.leader === 's0';
  };
  return until('s0 was the leader', isThere, { intervalMs: 500, seen: () => seen.slice(-4) });
}

test.concurrent.for(['created', 'raised'])(
  'a server that ran alone brings no old messages into the streams that are %s on its new cluster',
  async (way, context) => {
    const lab = labOf(context);
    const first = await lab.server();
    const link = await lab.link(first);
    await createAll(link);
    await publish(link, 'old1', 'old2', 'old3', 'old4');
    await addConsumer(link);
    const reader = await link.session.client.consumers.get(RECORDS, 'reader');
    for await (const message of await reader.fetch({ max_messages: 4 })) {
      await message.ackAck();
    }
    await stop(first, 'SIGTERM');
    const [own = '', ...others] = await natsClusterConfigs(3);
    first.configure(own);
    await Promise.all([first.start(), ...others.map((config) => lab.server(`server_tags: [new]\n${config}`))]);

    if (way === 'raised') {
      await addAsFirstRelease(link, 'records', { placement: { tags: ['new'] } });
      await until('it could be placed anywhere', () =>
        link.session.manager.streams.update(RECORDS, { placement: undefined }),
      );
    }
    await createAll(link);
    await addConsumer(link);
    await publish(link, 'new1', 'new2');
    const keeper = new StreamKeeper(link, () => true);
    await untilReplicas(keeper, 3);
    await link.streamChanges.run(async () => keeper.stop());
    await publish(link, 'new3');
    // NATS 2.9 calls a replica current before it has the messages, and it never gets them if the leader then changes.
    await until('s0 had caught up', () => first.hasOnDisk(RECORDS, 'new3'));
    await leadOnFirstServer(link, 'STREAM');
    await leadOnFirstServer(link, 'CONSUMER');
    expect((await first.stored(/RECORDS/)).map((message) => message.string())).toEqual(['new1', 'new2', 'new3']);
    const consumer = await link.session.manager.consumers.info(RECORDS, 'reader');
    expect([consumer.num_pending, consumer.cluster?.replicas?.length]).toEqual([3, 2]);
  },
);

// A current NATS starts JetStream only once all of its servers have met, so the third runs for a moment first.
test.concurrent.for(['SIGTERM', 'SIGKILL'])(
  'with one of three servers down by %s at first, the shortfall shows until it returns',
  async (signal, context) => {
    const lab = labOf(context);
    const [late, nats] = await Promise.all((await natsClusterConfigs(3)).map((config) => lab.server(config)));
    const link = await lab.link(nats);
    await addAsFirstRelease(link, 'other', { num_replicas: 3 });
    await stop(late, signal);
    await createAll(link);
    const keeper = new StreamKeeper(link, () => true);
    await untilProblem(keeper, /^only 2 of 3 replicas.*add a NATS server|^the replica on s0 is offline/);
    await publish(link, 'kept');
    await late.start();
    await untilReplicas(keeper, 3);
    await link.streamChanges.run(async () => keeper.stop());
    await untilKept(link);

    // A lower count lowers nothing, and is no shortfall.
    const modest = await lab.link(nats, { replicas: 1 });
    await untilReplicas(new StreamKeeper(modest, () => true), 3);
    expect(await settings(link, 'num_replicas')).toEqual([3, 3, 3, 3]);
  },
);

test.concurrent('two servers are a shortfall unless two replicas are asked for, and three are refused', async (context) => {
  const lab = labOf(context);
  const [nats] = await Promise.all((await natsClusterConfigs(2)).map((config) => lab.server(config)));
  const demanding = await lab.link(nats, { replicas: 3 });
  const refusal = () => ensureStream(demanding, 'events').then(String, String);
  await until('three were refused', async () => /with --nats-replicas 3: no suitable peers/.test(await refusal()));

  const link = await lab.link(nats);
  await addAsFirstRelease(link, 'records');
  await createAll(link);
  await untilProblem(new StreamKeeper(link, () => false), /^only 1 of 3 replicas/);
  await untilProblem(new StreamKeeper(link, () => true), /^only 2 of 3 replicas.*add a NATS server/);
  await untilReplicas(new StreamKeeper(await lab.link(nats, { replicas: 2 }), () => false), 2);
});

test.concurrent('a lone leaf node is no shortfall, unless replicas are asked for', async (context) => {
  const lab = labOf(context);
  const port = await freePort();
  await lab.server(`leafnodes { listen: 127.0.0.1:${port} }`);
  const leaf = await lab.server(`server_name: leaf\nleafnodes { remotes: [{ url: "nats://127.0.0.1:${port}" }] }`);
  const link = await lab.link(leaf);
  await createAll(link);
  for (const isActive of [true, false]) {
    const keeper = new StreamKeeper(link, () => isActive);
    await until(
      'one was wanted',
      () => keeper.health().filter(({ state }) => state?.wantedReplicas === 1).length === 4,
    );
  }
  await untilProblem(new StreamKeeper(await lab.link(leaf, { replicas: 3 }), () => true), /^only 1 of 3 replicas/);
  expect(await settings(link, 'num_replicas')).toEqual([1, 1, 1, 1]);
});

test.concurrent("the first release's streams make room and grow again, and an operator's size stays", async (context) => {
  const lab = labOf(context);
  const nats = await lab.server('', '600MB');
  const link = await lab.link(nats);
  await addAsFirstRelease(link, 'revisions');
  await addAsFirstRelease(link, 'events', { max_bytes: 300 * MIB });
  await link.session.client.publish('eapwarden.revisions.x', 'kept');
  await createAll(link);
  expect(await settings(link, 'max_bytes')).toEqual([128 * MIB, 128 * MIB, 300 * MIB, MIB]);
  expect((await streamInfo(link, 'revisions'))?.state.messages).toBe(1);

  await link.session.manager.streams.update('EAPWARDEN_REVISIONS', { max_bytes: 64 * MIB });
  await link.session.manager.streams.update('EAPWARDEN_EVENTS', { max_bytes: 100 * MIB });
  new StreamKeeper(link, () => true);
  await until('records had grown', async () => (await settings(link, 'max_bytes'))[0] === 256 * MIB);
  expect(await settings(link, 'max_bytes')).toEqual([256 * MIB, 64 * MIB, 100 * MIB, MIB]);
});

function accountWith(limits: string): string {
  return `accounts { A { jetstream { ${limits} }, users: [{ user: a, password: a }] } }\nno_auth_user: a`;
}

test.concurrent("replicas are raised within an account's limit", async (context) => {
  const lab = labOf(context);
  const configs = await natsClusterConfigs(3);
  const [nats] = await Promise.all(configs.map((config) => lab.server(`${config}\n${accountWith('max_file: 1GB')}`)));
  const link = await lab.link(nats);
  for (const purpose of ['revisions', 'events', 'records']) {
    await addAsFirstRelease(link, purpose);
  }
  await publish(link, 'kept');
  await createAll(link);
  const keeper = new StreamKeeper(link, () => true);
  await untilReplicas(keeper, 3);
  await link.streamChanges.run(async () => keeper.stop());
  await untilKept(link);
});

test.concurrent("an account's other limits are fitted, or named", async (context) => {
  const lab = labOf(context);
  const nats = await lab.server(accountWith('disk_max_stream_bytes: 40MB, max_streams: 3, max_consumers: 1'));
  const member = await newMember(nats);
  const { link } = member;
  context.onTestFinished(() => link.close());
  await until('NATS was connected', () => link.problem === undefined);
  await new Lease(link, 'node', 'key').observe();
  await ensureStream(link, 'revisions');
  expect((await ensureStream(link, 'records')).config.max_bytes).toBe(32 * MIB);
  await expect(ensureStream(link, 'events')).rejects.toThrow('EAPWARDEN_EVENTS cannot be created: maximum number of');

  await addConsumer(link);
  const parts = { ...member, ownKey: 'ab'.repeat(32), isMember: () => true };
  new QueueReader(parts, 'accounting', async () => {});
  const keeper = new StreamKeeper(link, () => true);
  await untilProblem(keeper, /^cannot be created: maximum number of streams/);
  await untilProblem(keeper, /cannot create its consumer: maximum consumers/);
});

test.concurrent('a placeholder that a failed primary left is replaced', async (context) => {
  const lab = labOf(context);
  const link = await lab.link(await lab.server());
  await link.session.manager.streams.add({ name: RECORDS, subjects: ['eapwarden.placeholder.records.gone'] });
  await expect(ensureStream(link, 'records')).rejects.toThrow('cannot be created');
  new StreamKeeper(link, () => true);
  const { config } = await until('it was replaced', () => ensureStream(link, 'records'));
  expect(config.subjects).toEqual(['eapwarden.records.>']);
});
