// Every call of the API that changes something is made at a standby, which has caught up from a snapshot.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { DescMethod } from '@bufbuild/protobuf';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import * as api from '#api';
import { type MemoryPrimary, startMemoryPrimary } from '../../lab/eapwarden/memory-primary.ts';
import { resources } from '../../lab/eapwarden/primary.ts';
import { type LabNats, startNats } from '../../lab/peers/nats.ts';
import { scratchFolder } from '../../lab/scratch.ts';
import { createAuthority, openssl } from '../../lab/sites/pki.ts';

const METHODS: DescMethod[] = Object.values(api).flatMap((value) =>
  Object(value).kind === 'service' ? Object(value).methods : [],
);
const READS = /^(Get|List|Search|Follow)[A-Z]|^(Export|ExportCertificate|SimulateLogin)$/;
const PASSWORD = 'a long enough password';
const folder = scratchFolder();
const ca = createAuthority(join(folder, 'pki'), 'Lab CA');
const leaf = ca.issue('radius.example.test', { usage: 'server' });
const file = (path: string) => ({ name: 'file.pem', content: readFileSync(path) });
const answers = new Map();
let nats: LabNats;
let active: MemoryPrimary;
let standby: MemoryPrimary;
let beforeSnapshot: number;

function certify(request: string) {
  const [given, issued] = [join(folder, 'request.pem'), join(folder, 'issued.pem')];
  writeFileSync(given, request);
  const signer = ['-CA', ca.certificateFile, '-CAkey', ca.keyFile, '-copy_extensions', 'copy'];
  openssl('x509', '-req', '-in', given, ...signer, '-days', '90', '-out', issued);
  return file(issued);
}

interface Case {
  request(): object;
  /** The default is the token of the standby's admin.json. */
  token?(): string;
  /** For a call that makes no revision: what its answer must hold. */
  answer?: object;
}

const order = { subject: 'CN=radius.example.test', keyType: 'p256' };
const session = () => answers.get('SignIn').token;

/** They run in this order, and a later one may use what an earlier one made. */
const CASES: Record<string, Case> = {
  CreateFirstOwner: {
    request: () => {
      const code = String(standby.lines.find(({ event }) => event === 'setup')?.url).split('#')[1];
      return { code, name: 'ann', password: PASSWORD };
    },
  },
  SignOut: { request: () => ({}), token: () => answers.get('CreateFirstOwner').token, answer: {} },
  SignIn: { request: () => ({ name: 'ann', password: PASSWORD }), answer: { admin: { name: 'ann' } } },
  ChangeOwnPassword: { request: () => ({ oldPassword: PASSWORD, newPassword: `${PASSWORD} 2` }), token: session },
  CreateAdmin: { request: () => ({ name: 'ben', role: 'viewer' }) },
  UpdateAdmin: { request: () => ({ name: 'ben', role: 'operator' }) },
  CreateToken: { request: () => ({ admin: 'ben' }) },
  RevokeToken: { request: () => ({ id: answers.get('CreateToken').description.id }) },
  DeleteAdmin: { request: () => ({ name: 'ben' }) },

  Apply: { request: () => ({ resources: resources({ users: { name: 'carol' } }) }) },
  Upload: { request: () => ({ data: Buffer.from('name\ndave\n') }), answer: { uploadId: expect.stringMatching(/./) } },
  ImportCsv: { request: () => ({ kind: 'users', uploadId: answers.get('Upload').uploadId }) },
  SetUserPassword: { request: () => ({ name: 'carol', password: PASSWORD }) },
  DeleteResource: { request: () => ({ kind: 'users', name: 'dave' }) },
  TestIdentityStore: { request: () => ({ name: 'closed' }), answer: { passed: false } },
  Rollback: { request: () => ({ revision: beforeSnapshot }) },

  TrustCertificate: { request: () => ({ name: 'lab', certificate: file(ca.certificateFile) }) },
  ImportCertificate: {
    request: () => ({ name: 'imported', certificate: file(leaf.certificateFile), key: file(leaf.keyFile) }),
  },
  SelfSignCertificate: { request: () => ({ name: 'self-signed', order }) },
  RequestCertificate: { request: () => ({ name: 'requested', order }) },
  BindCertificate: { request: () => ({ certificate: certify(answers.get('RequestCertificate').request) }) },
  SetCertificateUse: { request: () => ({ name: 'requested', kind: 'local', use: { purposes: ['eap'] } }) },
  ExportPrivateKey: {
    request: () => ({ name: 'imported', password: PASSWORD }),
    answer: { warning: expect.anything() },
  },
  RemoveCertificate: { request: () => ({ name: 'self-signed', kind: 'local' }) },

  IssuePac: { request: () => ({ identity: 'carol' }), answer: { authorityId: expect.stringMatching(/./) } },
  RevokePacs: { request: () => ({ identity: 'carol' }) },
  RevokeAllPacs: { request: () => ({}) },
  DisconnectSessions: { request: () => ({ selector: { identity: 'carol' } }) },
  ReauthorizeSessions: { request: () => ({ selector: { identity: 'carol' } }), answer: { remaining: 0 } },
  Backup: { request: () => ({ password: PASSWORD }), answer: { data: expect.any(Uint8Array) } },

  CreateJoinToken: { request: () => ({ role: 'runtime' }) },
  ReplaceNode: { request: () => ({ name: 'p3', compromised: true }) },
  RemoveNode: { request: () => ({ name: 'p4', compromised: true }) },
  PromoteNode: { request: () => ({ name: 'p2' }), answer: {} },
};

async function callStandby(method, { request, token }: Case) {
  if (method.methodKind === 'unary') {
    return token ? standby.callWith(token(), method, request()) : standby.client.call(method, request());
  }
  let last: unknown;
  for await (last of standby.client.stream(method, request())) {
    // The last message has the result.
  }
  return last;
}

beforeAll(async () => {
  nats = await startNats('max_payload: 65536');
  active = await startMemoryPrimary(nats, 'p1');
  const { apply } = api.ConfigService.method;
  const identityStores = { name: 'closed', type: 'ldap', urls: [`ldaps://127.0.0.1:${nats.port}`], baseDn: 'dc=lab' };
  beforeSnapshot = (await active.client.call(apply, { resources: resources({ identityStores }) })).result.revision;
  for (const name of ['p3', 'p4']) {
    await (await startMemoryPrimary(nats, name)).close();
  }
  // New keys start the stream again from a snapshot.
  await active.client.call(api.PacService.method.revokeAllPacs, {});
  standby = await startMemoryPrimary(nats, 'p2');
});
afterAll(async () => {
  await standby?.close();
  await active?.close();
  await nats?.kill();
});

test('every call that is not a read has a case here', () => {
  const names = METHODS.map(({ name }) => name).filter((name) => !READS.test(name));
  expect(Object.keys(CASES).sort()).toEqual(names.sort());
});

test("a rollback from before the standby's history is previewed and refused as at the active primary", async () => {
  const { rollback } = api.ConfigService.method;
  expect(standby.parts.store.oldestRevision).toBeGreaterThan(beforeSnapshot);
  const { result } = await standby.client.call(rollback, { revision: 1, options: { dryRun: true } });
  expect(result).toMatchObject({ written: false, difference: { removed: 1 } });
  await expect(standby.client.call(rollback, { revision: 0 })).rejects.toMatchObject({
    code: 'NOT_FOUND',
    message: expect.stringContaining('choose one from 1 to'),
  });
});

test.each([
  ['its caller was disabled', 'leaver', '"leaver" may no longer call Rollback'],
  ['its token was revoked', 'loser', 'a token or password changed meanwhile'],
])('a forwarded call is refused if %s by a change that was ahead of it', async (_, name, refusal) => {
  const { createAdmin, createToken } = api.AdminService.method;
  await active.client.call(createAdmin, { name, role: 'operator' });
  const { token } = await active.client.call(createToken, { admin: name });
  const { revisions } = active.parts;
  await expect.poll(() => standby.parts.revisions.state.revision).toBe(revisions.state.revision);
  const write = vi.spyOn(revisions, 'write');
  const revoking = revisions.write({ actor: 'local', address: '', action: 'UpdateAdmin' }, async (state) => {
    await expect.poll(() => write).toHaveBeenCalledTimes(2);
    return name === 'leaver'
      ? [{ kind: 'admins', name, value: { name, role: 'operator', disabled: true } }]
      : [{ kind: 'tokens', name: state.list('tokens').find(({ admin }) => admin === name).name }];
  });
  const late = standby.callWith(token, api.ConfigService.method.rollback, { revision: 1 });
  await expect(late).rejects.toThrow(refusal);
  expect(revisions.state.revision).toBe((await revoking).revision);
  write.mockRestore();
});

test.each(Object.entries(CASES))('%s works at a standby', async (name, given) => {
  const method = METHODS.find((known) => known.name === name);
  const next = active.parts.revisions.state.revision + 1;
  expect(standby.cluster.isActive).toBe(false);
  answers.set(name, await callStandby(method, given));
  if (given.answer) {
    expect(answers.get(name)).toMatchObject(given.answer);
  } else {
    for (const { parts } of [active, standby]) {
      expect(parts.store.changes.list('', 1)).toMatchObject([{ revision: next, action: name, address: '127.0.0.1' }]);
    }
  }
  expect(standby.cluster.isActive).toBe(name === 'PromoteNode');
});
