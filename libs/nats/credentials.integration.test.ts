// Authentication with a .creds file, against a NATS server in operator mode, and with a bare nkey seed.
import { nkeys } from '@nats-io/transport-node';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { connected, newMember } from '../../test/lab/eapwarden/nats-member.ts';
import { type LabNats, startNats } from '../../test/lab/peers/nats.ts';
import { parseCredentials } from './credentials.ts';
import { Lease } from './lease.ts';
import { ensureStream } from './streams.ts';

const [operator, system, account] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createAccount()];
const UNLIMITED = { subs: -1, data: -1, payload: -1 };
let nats: LabNats;

function jwt(issuer, subject, claims) {
  const parts = [
    { typ: 'JWT', alg: 'ed25519-nkey' },
    { iat: 1, iss: issuer.getPublicKey(), sub: subject.getPublicKey(), nats: { ...claims, version: 2 } },
  ];
  const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
}

function credentialsFile(issuer = account) {
  const user = nkeys.createUser();
  const allowed = {
    pub: { allow: ['eapwarden.>', '$JS.API.>', '$JS.ACK.>', '$KV.EAPWARDEN_LEASE.>', '_INBOX.>'] },
    sub: { allow: ['eapwarden.>', '_INBOX.>'] },
  };
  const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
  const token = jwt(issuer, user, { type: 'user', ...UNLIMITED, ...allowed });
  return `${block('NATS USER JWT', token)}\n${block('USER NKEY SEED', Buffer.from(user.getSeed()))}`;
}

async function memberWith(credentials: string) {
  const member = await newMember(nats, { credentials });
  onTestFinished(() => member.link.close());
  return member;
}

beforeAll(async () => {
  const limits = { ...UNLIMITED, conn: -1, disk_storage: -1, streams: -1, consumer: -1 };
  nats = await startNats(`operator: "${jwt(operator, operator, { type: 'operator' })}"
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload {
      ${system.getPublicKey()}: "${jwt(operator, system, { type: 'account', limits: { ...UNLIMITED, conn: -1 } })}"
      ${account.getPublicKey()}: "${jwt(operator, account, { type: 'account', limits })}"
    }`);
});
afterAll(() => nats?.kill());

test.each([
  ['as generated', (text) => text],
  ['with Windows line endings', (text) => text.replaceAll('\n', '\r\n')],
  ['without a final newline', (text) => text.trim()],
])('a credentials file %s gives access to JetStream and the lease', async (_, change) => {
  const { link } = await connected(await memberWith(change(credentialsFile())));
  expect((await ensureStream(link, 'revisions')).config.num_replicas).toBe(1);
  const lease = new Lease(link, 'node', 'key');
  await lease.acquire(await lease.observe());
  expect((await lease.observe()).holder?.instance).toBe(link.instance);
});

test('an unknown account and a damaged seed are refused with the cause, which does not quote the seed', async () => {
  const outsider = await memberWith(credentialsFile(nkeys.createAccount()));
  await expect.poll(() => outsider.link.problem).toMatch(/authorization/i);
  const damaged = await memberWith(credentialsFile().replace(/^SU.../m, 'SU777'));
  await expect.poll(() => damaged.link.problem).toMatch(/^nkeys: [a-z ]+$/);
});

test('a .creds file that was parsed at start-up gives access too', async () => {
  await connected(await memberWith(parseCredentials(credentialsFile().replaceAll('\n', ' \r\n\r\n'))));
});

const seedOf = (pair) => Buffer.from(pair.getSeed()).toString();

test('a bare seed gives access where its key is listed, and another seed does not', async () => {
  const user = nkeys.createUser();
  const server = await startNats(`authorization { users: [{ nkey: ${user.getPublicKey()} }] }`);
  onTestFinished(() => server.kill());
  const seed = seedOf(user);
  for (const [text, problem] of [
    [`${seed}\r\n`, undefined],
    [`${seed}\n${user.getPublicKey()}\n`, undefined],
    [`-----BEGIN USER NKEY SEED-----\n${seed}\n------END USER NKEY SEED------`, undefined],
    [`# ${seedOf(nkeys.createUser())}\n${seed}`, undefined],
    [seedOf(nkeys.createUser()), expect.stringMatching(/authorization/i)],
  ]) {
    const { link } = await newMember(server, { credentials: parseCredentials(text) });
    onTestFinished(() => link.close());
    await expect.poll(() => link.problem).toEqual(problem);
  }
});

test.each([
  [/^it is not a NATS .creds file or an nkey seed/, nkeys.createUser().getPublicKey()],
  [/^its nkey seed is not a user's, which starts with SU$/, seedOf(account)],
  [/^it has more than one nkey seed$/, `${seedOf(nkeys.createUser())}\n${seedOf(nkeys.createUser())}`],
  [/^its nkey seed is damaged$/, `SUA${'A'.repeat(55)}`],
  [/^its user JWT is missing or damaged$/, credentialsFile().replace(/^eyJ.*/m, '')],
])('credentials that cannot work are refused: %s', (cause, text) => {
  expect(() => parseCredentials(text)).toThrow(cause);
});
