// Two primaries in this process: changes that a standby relays, and malformed messages.
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import {
  AdminService,
  ConfigService,
  JoinAnswerSchema,
  JoinAttemptSchema,
  JoinClaimSchema,
  JoinVerdictSchema,
  LogService,
  NodeService,
  StatusReportSchema,
} from '#api';
import { InProcessBus } from '#bus';
import { Keyring, NodeKey } from '#keystore';
import {
  ACTIVE_PRIMARY,
  CallRefusedError,
  decode,
  encode,
  encodeJson,
  JOIN_PURPOSE,
  LOGINS_TOPIC,
  NodeRpc,
  PASSWORD_TOPIC,
  QueueWriter,
  TokenKey,
} from '#nats';
import { newMember } from '../../../test/lab/eapwarden/nats-member.ts';
import { clientFor, loginRecord, resources } from '../../../test/lab/eapwarden/primary.ts';
import { damaged, fuzzing } from '../../../test/lab/fuzz.ts';
import { type LabNats, startNats } from '../../../test/lab/peers/nats.ts';
import { scratchFolder } from '../../../test/lab/scratch.ts';
import { startPrimary } from '../start-primary.ts';
import { encodeRevision } from '../store/revision-record.ts';
import { entry } from '../store/state.ts';
import { primariesKeysOf, rotateKeysAfterRemoval, secretsOf } from './cluster-secrets.ts';
import { planNodeRemoval } from './members/membership.ts';
import { PrimaryCluster } from './primary-cluster.ts';
import { BEGIN_TOPIC } from './relay/relay-protocol.ts';

const TOKEN = 'the token of the lab';
const { apply, getResource, listRevisions } = ConfigService.method;
const closers = [];
let nats: LabNats;
let active;
let standby;

async function start(name: string) {
  const dataDir = scratchFolder();
  const member = await newMember(nats, { name, keyFile: join(dataDir, 'node.key') });
  const cluster = new PrimaryCluster({
    ...{ member, local: new InProcessBus(), joinToken: TOKEN, standbyToken: undefined, nodeExpiryMs: 3_600_000 },
    ...{ stopping: member.link.closed, onFatal: () => undefined },
  });
  const starting = vi.spyOn(cluster, 'start');
  const primary = await startPrimary({
    ...{ dataDir, nodeName: name, nodeKeyFile: member.keyFile, configFile: undefined, logger: member.logger },
    ...{ adminListen: '127.0.0.1', grpcPort: 0, bus: cluster.bus, cluster },
  });
  const client = await clientFor(dataDir);
  closers.unshift(() =>
    Promise.resolve(client.close())
      .then(primary.close)
      .then(() => member.link.close()),
  );
  return { ...member, dataDir, client, revisions: starting.mock.lastCall[0].revisions };
}

const add = (client, users, options = {}) => client.call(apply, { resources: resources({ users }), options });
const latest = async ({ client }) => (await client.call(listRevisions, {})).revisions[0];
const listNodes = async () => (await active.client.call(NodeService.method.listNodes, {})).nodes;

async function clientAs(name: string, role: string) {
  await standby.client.call(AdminService.method.createAdmin, { name, role });
  const { token } = await standby.client.call(AdminService.method.createToken, { admin: name, label: 'test' });
  const client = await clientFor(standby.dataDir, token);
  closers.unshift(() => client.close());
  return client;
}

beforeAll(async () => {
  nats = await startNats('max_payload: 65536');
  active = await start('p1');
  standby = await start('p2');
});
afterAll(async () => {
  for (const close of closers) {
    await close();
  }
  await nats?.kill();
});

describe('a standby', () => {
  test('relays a change of many messages under the name of its caller, and has stored it when it answers', async () => {
    const users = Array.from({ length: 2000 }, (_, index) => ({ name: `user-${index}`, password: 'a password' }));
    const { result } = await add(await clientAs('ann', 'operator'), users);
    expect(result).toMatchObject({ written: true, difference: { added: 2000 } });
    const { revision } = result;
    expect(await standby.client.call(getResource, { kind: 'users', name: 'user-1999' })).toMatchObject({ revision });
    expect(await latest(active)).toMatchObject({ revision, actor: 'ann', address: '127.0.0.1', action: 'Apply' });
    expect((await add(standby.client, users[0])).result).toMatchObject({ revision, written: false });
  });

  test('loses none of the changes that reach both primaries at once, and lets only one take a name', async () => {
    const clients = [active, standby, standby, active, standby].map(({ client }) => client);
    const { revision } = await latest(active);
    await Promise.all(clients.map((client, index) => add(client, { name: `racer-${index}` })));
    const claims = await Promise.allSettled(
      clients.map((client) => client.call(AdminService.method.createAdmin, { name: 'only', role: 'viewer' })),
    );
    expect(claims.flatMap(({ reason }) => reason?.code ?? [])).toEqual(Array(4).fill('ALREADY_EXISTS'));
    expect((await latest(active)).revision).toBe(revision + 6);
  });

  test('refuses as the active one would, and will remove neither that one nor itself', async () => {
    const { revision } = await latest(active);
    const faulty = add(standby.client, { name: 'bob', colour: 'red' });
    await expect(faulty).rejects.toMatchObject({ code: 'INVALID_ARGUMENT', problems: [{ kind: 'users' }] });
    const stale = add(standby.client, { name: 'racer-0', disabled: true }, { baseRevision: revision - 6 });
    await expect(stale).rejects.toMatchObject({ code: 'ABORTED' });
    const remove = (name) => standby.client.call(NodeService.method.removeNode, { name });
    await expect(remove('P1')).rejects.toThrow('"p1" is the active primary');
    await expect(remove('p2')).rejects.toThrow('the primary that took this command');
    expect((await latest(active)).revision).toBe(revision);
  });

  test('checks the caller again once it has caught up', async () => {
    const client = await clientAs('leaver', 'operator');
    const { streams } = standby.link.session.manager;
    const { getMessage } = streams;
    streams.getMessage = () => Promise.reject(new Error('held back'));
    await active.client.call(AdminService.method.updateAdmin, { name: 'leaver', disabled: true });
    const callback = vi.fn();
    standby.link.session.connection.subscribe('eapwarden.primaries.*.*', { max: 1, callback });
    const late = add(client, { name: 'back-door' });
    await expect.poll(() => callback).toHaveBeenCalled();
    streams.getMessage = getMessage;
    await expect(late).rejects.toThrow('the account "leaver" is disabled');
  });

  test('signs an administrator in, whose session can make a change', async () => {
    const account = { name: 'sam', password: 'a long enough password' };
    await standby.client.call(AdminService.method.createAdmin, { ...account, role: 'operator' });
    const { token } = await standby.client.call(AdminService.method.signIn, account);
    const client = await clientFor(standby.dataDir, token);
    await add(client, { name: 'by-session' }).finally(() => client.close());
    expect(await latest(active)).toMatchObject({ actor: 'sam' });
  });

  test('cannot relay the removal of another primary, which could read the new keys on their way', async () => {
    await start('p3');
    await closers.shift()();
    const { revision } = await latest(active);
    // A standby of the first release relays these edits. This release forwards the call instead.
    const author = { actor: 'local', address: '', action: 'RemoveNode', reauthorize: () => undefined };
    const removal = standby.revisions.write(author, (state) => planNodeRemoval(state, 'p3', true, '').edits);
    await expect(removal).rejects.toThrow('ask "p1"');
    expect((await latest(active)).revision).toBe(revision);
  });

  test('relays the removal of a node that lacks the current key, which rotates the key of the answer', async () => {
    await active.client.call(NodeService.method.replaceNode, { name: 'p3' });
    await expect.poll(() => standby.revisions.state.revision).toBe(active.revisions.state.revision);
    await standby.client.call(NodeService.method.removeNode, { name: 'p3', compromised: true });
    expect((await listNodes()).map(({ name }) => name)).toEqual(['p1', 'p2']);
    expect((await add(standby.client, { name: 'afterwards' })).result.written).toBe(true);
  });

  test("gets no token whose request was queued behind a rotation of the primaries' key", async () => {
    const { revisions } = active;
    const secrets = secretsOf(revisions.state);
    const keyring = new Keyring();
    keyring.set(primariesKeysOf(secrets));
    const rpc = new NodeRpc(standby.link, keyring, { name: 'removed', channel: 'primaries' });
    const edits = [entry('admins', 'late', { name: 'late', role: 'owner', disabled: false })];
    const [record] = await encodeRevision({ number: 0, edits });
    const write = vi.spyOn(revisions, 'write');
    const rotation = revisions.write({ actor: 'ann', address: '', action: 'RemoveNode' }, async () => {
      await expect.poll(() => write).toHaveBeenCalledTimes(2);
      return [entry('clusterSecrets', '', rotateKeysAfterRemoval(secrets, undefined, false, true))];
    });
    void rpc.ask(ACTIVE_PRIMARY, 'local token', record, 5000).catch(() => undefined);
    const { revision } = await rotation;
    await expect(write.mock.results[1].value).rejects.toThrow('key has changed');
    write.mockRestore();
    await expect.poll(() => standby.revisions.state.revision).toBe(revision);
  });

  test('is not promoted by a call under the cluster key, as the first release makes it', async () => {
    await expect(active.rpc.ask('p2', 'promote', Buffer.of(1), 5000)).rejects.toThrow(
      'give the command at that primary',
    );
  });

  test("cannot be impersonated with a runtime node's key", async () => {
    const rpc = new NodeRpc(standby.link, standby.keyring, { name: 'n1', channel: 'primaries' });
    const author = encodeJson({ actor: 'local', address: '', action: 'Apply' });
    await expect(rpc.ask(ACTIVE_PRIMARY, BEGIN_TOPIC, author, 300)).rejects.toThrow('did not answer');
  });
});

test('the history names the kind of an internal change, and a dry run that finds a fault is not audited', async () => {
  const viewer = await clientAs('vic', 'viewer');
  const { difference } = await latest(active);
  expect(difference.resources).toMatchObject([{ action: 'add', kind: 'tokens', name: '', fields: [] }]);

  await expect(add(standby.client, { name: 'typo', colour: 'red' }, { dryRun: true })).rejects.toThrow('colour');
  await expect(add(viewer, { name: 'typo' }, { dryRun: true })).rejects.toThrow('needs the role');
  const { entries } = await standby.client.call(AdminService.method.listAudit, { pageSize: 2 });
  expect(entries).toMatchObject([
    { actor: 'vic', outcome: 'refused', detail: expect.stringMatching(/^dry run: Apply needs/) },
    { action: 'CreateToken' },
  ]);
});

describe('a correctly encrypted but damaged body', () => {
  test('of a join is refused or ignored, and admits nobody without the signature of its node', async () => {
    const token = await TokenKey.derive(TOKEN);
    const nodeKey = NodeKey.generate();
    const { wrapping: wrappingKey, signing: signingKey } = nodeKey.publicKey;
    const sample = encode(JoinClaimSchema, { name: 'n1', role: 'runtime', wrappingKey, signingKey, time: Date.now() });
    const { connection } = standby.link.session;
    const verdictOn = async (body, signature) => {
      const attempt = encode(JoinAttemptSchema, {
        tokenId: token.id,
        claim: { body, signature },
        proof: token.proveClaim(body),
      });
      try {
        decode(JoinClaimSchema, body);
      } catch {
        connection.publish('eapwarden.join', attempt);
        return { refusal: 'silence' };
      }
      const { data } = await connection.request('eapwarden.join', attempt, { timeout: 10_000 });
      return decode(JoinVerdictSchema, decode(JoinAnswerSchema, data).verdict);
    };
    const signature = nodeKey.sign(sample, JOIN_PURPOSE);
    const property = fc.asyncProperty(damaged(sample), async (body) => {
      fc.pre(!body.equals(sample));
      expect((await verdictOn(body, signature)).refusal).not.toBe('');
    });
    await fc.assert(property, fuzzing(1, 100));
    expect((await listNodes()).map(({ name }) => name)).toEqual(['p1', 'p2']);
    expect((await verdictOn(sample, signature)).refusal).toBe('');
  });

  test('of a status report leaves the list of nodes readable', async () => {
    const { link, keyring, nodeKey } = standby;
    const section = fc.dictionary(fc.constantFrom('revision', 'unready', 'problem', 'active'), fc.jsonValue());
    const sections = fc.oneof(fc.jsonValue(), fc.record({ node: fc.oneof(section, fc.jsonValue()), primary: section }));
    let count = 0;
    const report = (sectionsJson) => {
      const heartbeat = { instance: 'ab', node: 'p2', count: ++count };
      const bytes = encode(StatusReportSchema, { heartbeat, signingKey: nodeKey.publicKey.signing, sectionsJson });
      link.send('eapwarden.status', keyring.seal(bytes, 'eapwarden.status'));
      return standby.rpc.ask('p1', 'ping', Buffer.of(), 10_000);
    };
    const property = fc.asyncProperty(sections, async (value) => {
      await report(JSON.stringify(value));
      expect((await listNodes()).map(({ name }) => name)).toContain('p2');
    });
    await fc.assert(property, { ...fuzzing(2, 40), examples: [[null]] });
    await report('{"node":{"revision":-1}}');
    expect((await listNodes()).find(({ name }) => name === 'p2')).toMatchObject({
      health: 'degraded',
      detail: 'its report is not understood',
    });
  });

  test('of a password change is refused, and changes nothing', async () => {
    const { revision } = await latest(active);
    const sample = encodeJson({ user: 'user-1', oldNtHash: '00'.repeat(16), newPassword: 'Another 1 password' });
    const property = fc.asyncProperty(damaged(sample), async (body) => {
      const answer = await standby.rpc.ask(ACTIVE_PRIMARY, PASSWORD_TOPIC, body, 10_000).catch((error) => error);
      if (answer instanceof CallRefusedError) {
        expect(answer.message).toBe('the message is not understood');
      } else {
        expect(JSON.parse(Buffer.from(answer).toString())).toMatchObject({ stored: false, cause: 'conflict' });
      }
    });
    await fc.assert(property, fuzzing(3, 60));
    expect((await latest(active)).revision).toBe(revision);
  });

  test('of a queued login does not keep other logins out of the history', async () => {
    const writer = new QueueWriter(standby.link, standby.keyring, standby.nodeKey);
    const broken = fc.sample(damaged(encodeJson(loginRecord(Date.now()))), fuzzing(4, 300));
    const malformed = [null, {}, { event: {} }, { endedAt: 'now', event: { id: 7 }, steps: 7 }].map(encodeJson);
    const wellFormed = loginRecord(Date.now(), { identity: 'the last' });
    for (const batch of writer.batches([...broken, ...malformed, encodeJson(wellFormed)])) {
      await writer.send(LOGINS_TOPIC, batch);
    }
    await expect.poll(() => active.client.call(LogService.method.getLogin, { id: wellFormed.event.id })).toBeDefined();
    const { logins } = await active.client.call(LogService.method.searchLogins, { pageSize: 1000 });
    expect(logins.map(({ id }) => id)).toContain(wellFormed.event.id);
  });
});
