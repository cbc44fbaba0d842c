// Sign-ins on several primaries, which run in this process on a real NATS server.
import { request } from 'node:https';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { AdminService, ConsoleService, NodeService, splitToken } from '#api';
import { Keyring } from '#keystore';
import { encodeJson, NodeRpc } from '#nats';
import { type MemoryPrimary, startMemoryPrimary } from '../../../../test/lab/eapwarden/memory-primary.ts';
import { type LabNats, startNats } from '../../../../test/lab/peers/nats.ts';
import { clusterKeysOf, primariesKeysOf, secretsOf } from '../../cluster/cluster-secrets.ts';
import type { State } from '../../store/state.ts';
import { hashBearer } from '../tokens.ts';
import { readClusterToken, writeClusterToken } from './cluster-token.ts';
import { PULL_TOPIC, START } from './exchange-protocol.ts';
import { credentialOf } from './sign-in-table.ts';

const { createAdmin, deleteAdmin, getCaller, listAudit, signIn, signOut, updateAdmin } = AdminService.method;
const PASSWORD = 'a long enough password';
const MINUTE = 60_000;
const running = new Map<string, MemoryPrimary>();
const folders = new Map<string, string>();
let nats: LabNats;
let clockSkew = 0;

const now = () => Date.now() + clockSkew;
const at = (name: string) => running.get(name) as MemoryPrimary;
const activeName = () => [...running.keys()].find((name) => at(name).cluster.isActive) as string;

async function start(name: string) {
  running.set(name, await startMemoryPrimary(nats, name, { dataDir: folders.get(name), now }));
  folders.set(name, at(name).dataDir);
}

async function stop(name: string) {
  await at(name).close();
  running.delete(name);
}

async function setLink(state: 'up' | 'down', ...names: string[]) {
  for (const name of names) {
    at(name).relay.state = state;
    await expect.poll(() => at(name).member.link.problem === undefined).toBe(state === 'up');
  }
}

async function change(method, request) {
  await expect.poll(activeName).toBeDefined();
  return at(activeName()).client.call(method, request);
}

const add = (name: string) => change(createAdmin, { name, role: 'owner', password: PASSWORD });

async function signInAt(primary: string, name: string, password = PASSWORD) {
  return (await at(primary).callWith('', signIn, { name, password })).token;
}

/** The running primaries that accept the token. */
async function acceptedBy(token: string) {
  const names = [];
  for (const name of [...running.keys()].sort()) {
    const code = await at(name)
      .callWith(token, getCaller, {})
      .then(
        () => names.push(name) && undefined,
        (error) => error.code,
      );
    expect([undefined, 'UNAUTHENTICATED']).toContain(code);
  }
  return names;
}

const converged = () =>
  expect.poll(() => at('p2').parts.revisions.state.revision).toBe(at('p1').parts.revisions.state.revision);

/** Makes each primary read the other, so that both know that the other is running. */
const meet = () => acceptedBy('');

beforeAll(async () => {
  nats = await startNats('max_payload: 65536');
  await start('p1');
  await start('p2');
});
afterAll(async () => {
  await Promise.all([...running.keys()].map(stop));
  await nats?.kill();
});

test("one primary's setup link works at the other, once", async () => {
  const code = String(at('p1').lines.find(({ event }) => event === 'setup')?.url).split('#')[1];
  const use = (primary: string, given: string, name: string) =>
    at(primary).callWith('', ConsoleService.method.createFirstOwner, { code: given, name, password: PASSWORD });
  await expect(use('p2', `${code}x`, 'ann')).rejects.toThrow('this link is wrong');
  expect(await acceptedBy((await use('p2', code, 'ann')).token)).toEqual(['p1', 'p2']);
  for (const primary of ['p1', 'p2']) {
    await expect(use(primary, code, 'mallory')).rejects.toThrow('this link is wrong');
  }
});

test('a sign-in and its sign-out hold on every primary at once, and make no revision', async () => {
  const { revision } = at('p1').parts.revisions.state;
  for (const [issuer, other] of [
    ['p1', 'p2'],
    ['p2', 'p1'],
  ]) {
    const token = await signInAt(issuer, 'ann');
    expect(await acceptedBy(token)).toEqual(['p1', 'p2']);
    await at(other).callWith(token, signOut, {});
    expect(await acceptedBy(token)).toEqual([]);
    expect(await acceptedBy(token.replace(/_\w+/, (digits) => digits.toUpperCase()))).toEqual([]);
  }
  expect(at('p1').parts.revisions.state.revision).toBe(revision);
});

test('use on either primary puts off the idle limit on both, but not the lifetime', async () => {
  const [used, idle] = [await signInAt('p1', 'ann'), await signInAt('p1', 'ann')];
  for (let step = 1; step <= 28; step++) {
    clockSkew += 25 * MINUTE;
    await at(step % 2 ? 'p2' : 'p1').callWith(used, getCaller, {});
    if (step === 2) {
      expect(await acceptedBy(idle)).toEqual([]);
    }
  }
  clockSkew += 25 * MINUTE;
  expect(await acceptedBy(used)).toEqual([]);
  clockSkew = 0;
});

test('unattended polling of either primary does not put off the idle limit', async () => {
  await add('poller');
  const token = await signInAt('p1', 'poller');
  const { bearer } = splitToken(token);
  const poll = async (primary: string) => {
    const base = String(at(primary).lines.find(({ service }) => service === 'web')?.url);
    const url = new URL('/eapwarden.v1.AdminService/GetCaller', base);
    const headers = {
      ...{ 'content-type': 'application/json', 'eapwarden-console': 'unattended' },
      cookie: `__Host-eapwarden-${url.port}=${bearer.slice(0, -32)}`,
      'eapwarden-session-key': bearer.slice(-32),
    };
    return new Promise((resolve, reject) => {
      const options = { method: 'POST', headers, rejectUnauthorized: false, agent: false };
      request(url, options, (response) => resolve(response.resume().statusCode))
        .on('error', reject)
        .end('{}');
    });
  };
  clockSkew += 25 * MINUTE;
  expect([await poll('p1'), await poll('p2')]).toEqual([200, 200]);
  clockSkew += 6 * MINUTE;
  expect([await poll('p1'), await poll('p2')]).toEqual([401, 401]);
  clockSkew = 0;
});

test('an account has twenty sign-ins in the whole cluster', async () => {
  await add('busy');
  const tokens = [];
  for (let count = 0; count < 21; count++) {
    tokens.push(await signInAt(count % 2 ? 'p2' : 'p1', 'busy'));
  }
  expect([await acceptedBy(tokens[0]), await acceptedBy(tokens[1])]).toEqual([[], ['p1', 'p2']]);
});

test('a primary that starts later accepts the open sign-ins, and none that ended while it was away', async () => {
  const ends = {
    leaver: (token) => at('p1').callWith(token, signOut, {}),
    changed: () => change(updateAdmin, { name: 'changed', password: `${PASSWORD} 2` }),
    paused: async () => {
      await change(updateAdmin, { name: 'paused', disabled: true });
      await change(updateAdmin, { name: 'paused', disabled: false });
    },
    removed: async () => {
      await change(deleteAdmin, { name: 'removed' });
      await add('removed');
    },
  };
  const tokens = new Map<string, string>();
  for (const name of Object.keys(ends)) {
    await add(name);
    tokens.set(name, await signInAt('p2', name));
  }
  const kept = await signInAt('p2', 'ann');
  await stop('p2');
  for (const [name, end] of Object.entries(ends)) {
    await end(tokens.get(name));
  }
  const enabledAgain = await signInAt('p1', 'paused');
  await start('p2');
  await start('p3');
  for (const token of [kept, enabledAgain]) {
    expect(await acceptedBy(token)).toEqual(['p1', 'p2', 'p3']);
  }
  for (const [name, token] of tokens) {
    expect(await acceptedBy(token), name).toEqual([]);
  }
});

describe('keys', () => {
  const mint = (state: State) => {
    const credential = credentialOf(state, state.get('admins', 'ann'));
    return writeClusterToken(state, { credential, began: now() + 11 * MINUTE, revision: state.revision, epochs: [] });
  };
  const pullWith = (keys) => {
    const keyring = new Keyring();
    keyring.set(keys);
    const rpc = new NodeRpc(at('p2').member.link, keyring, { name: 'other', channel: `primaries-${PULL_TOPIC}` });
    return rpc.ask('p1', PULL_TOPIC, encodeJson(START), 1500);
  };

  test("NATS sees no token, and a runtime node's key reads no sign-in", async () => {
    await nats.withConnection(async (connection) => {
      const seen: Buffer[] = [];
      connection.subscribe('>', { callback: (_error, { data }) => void seen.push(Buffer.from(data)) });
      await connection.flush();
      const token = await signInAt('p1', 'ann');
      await at('p2').callWith(token, signOut, {});
      await connection.flush();
      const { bearer } = splitToken(token);
      expect(seen.length).toBeGreaterThan(4);
      for (const secret of [bearer.slice(-32), hashBearer(bearer), PASSWORD, 'lastUsed']) {
        expect(Buffer.concat(seen).includes(secret), secret).toBe(false);
      }
    });
    const secrets = secretsOf(at('p1').parts.revisions.state);
    expect(String(Buffer.from(await pullWith(primariesKeysOf(secrets))))).toContain('lastUsed');
    await expect(pullWith(clusterKeysOf(secrets))).rejects.toThrow('did not answer');
  });

  test('a removed primary can make no sign-in, and if it was compromised every sign-in ends', async () => {
    const known = at('p3').parts.revisions.state;
    await stop('p3');
    const [real, minted] = [await signInAt('p2', 'ann'), mint(known)];
    expect(await acceptedBy(minted)).toEqual(['p1', 'p2']);

    await change(NodeService.method.replaceNode, { name: 'p3' });
    await converged();
    expect([await acceptedBy(real), await acceptedBy(mint(known))]).toEqual([['p1', 'p2'], []]);

    await change(NodeService.method.removeNode, { name: 'p3', compromised: true });
    await converged();
    for (const token of [real, minted, mint(known)]) {
      expect(await acceptedBy(token)).toEqual([]);
    }
    const next = await signInAt('p2', 'ann');
    expect(await acceptedBy(next)).toEqual(['p1', 'p2']);
    expect(readClusterToken(known, splitToken(next).bearer)).toBeUndefined();
  });
});

describe('without NATS', () => {
  test('a new sign-in holds on both primaries, and a sign-out spreads when NATS is back', async () => {
    const earlier = await signInAt('p1', 'ann');
    await meet();
    await setLink('down', 'p1', 'p2');
    const [kept, ended] = [await signInAt('p2', 'ann'), await signInAt('p2', 'ann')];
    for (const token of [earlier, kept, ended]) {
      expect(await acceptedBy(token)).toEqual(['p1', 'p2']);
    }
    await at('p1').callWith(ended, signOut, {});
    const { entries } = await at('p1').client.call(listAudit, {});
    expect(entries.find(({ action }) => action === 'SignOut')?.detail).toBe('not yet confirmed by p2');
    await setLink('up', 'p1', 'p2');
    await expect.poll(() => acceptedBy(ended)).toEqual([]);
    expect([await acceptedBy(earlier), await acceptedBy(kept)]).toEqual(Array(2).fill(['p1', 'p2']));
  });

  test('a sign-out survives a restart of the only primary that knew of it', async () => {
    const [kept, ended] = [await signInAt('p1', 'ann'), await signInAt('p1', 'ann')];
    await setLink('down', 'p2');
    await at('p2').callWith(ended, signOut, {});
    await stop('p2');
    await start('p2');
    expect([await acceptedBy(kept), await acceptedBy(ended)]).toEqual([['p1', 'p2'], []]);
  });

  test('a primary that was cut off ends every sign-in if the other has gone meanwhile', async () => {
    const known = await signInAt('p1', 'ann');
    await meet();
    await setLink('down', 'p1');
    const unseen = await signInAt('p2', 'ann');
    for (const token of [known, unseen]) {
      await at('p2').callWith(token, signOut, {});
    }
    await stop('p2');
    await setLink('up', 'p1');
    await expect.poll(() => at('p1').lines.find(({ outcome }) => outcome === 'signed out')?.detail).toContain('"p2"');
    expect([await acceptedBy(known), await acceptedBy(unseen)]).toEqual([[], []]);
    expect(await acceptedBy(await signInAt('p1', 'ann'))).toEqual(['p1']);
  });

  test('a primary that starts alone accepts no earlier sign-in, which may have ended without it', async () => {
    await start('p2');
    const token = await signInAt('p1', 'ann');
    await stop('p2');
    await at('p1').callWith(token, signOut, {});
    await stop('p1');
    await start('p2');
    expect(await acceptedBy(token)).toEqual([]);
    await start('p1');
    expect(await acceptedBy(token)).toEqual([]);
  });
});

test('guesses at several primaries share five tries, also when they are sent together', async () => {
  const guess = (name: string, index: number) =>
    signInAt(index % 2 ? 'p2' : 'p1', name, 'wrong').catch((error) => error.code);
  const frozenAt = now();
  const inTurn = [];
  for (let index = 0; index < 7; index++) {
    clockSkew = frozenAt - Date.now();
    inTurn.push(await guess('nobody', index));
  }
  expect(inTurn).toEqual([...Array(5).fill('UNAUTHENTICATED'), ...Array(2).fill('RESOURCE_EXHAUSTED')]);
  const together = await Promise.all(Array.from({ length: 10 }, (_, index) => guess('nobody else', index)));
  expect(together.filter((code) => code === 'UNAUTHENTICATED').length).toBeLessThanOrEqual(5);
  expect(await acceptedBy(await signInAt('p2', 'ann'))).toEqual(['p1', 'p2']);
});

test('signing in works while NATS accepts connections and answers nothing', async () => {
  await meet();
  for (const name of ['p1', 'p2']) {
    at(name).relay.state = 'cut';
  }
  expect(await acceptedBy(await signInAt('p2', 'ann'))).toEqual(['p1', 'p2']);
});
