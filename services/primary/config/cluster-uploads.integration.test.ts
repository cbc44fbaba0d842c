import { create, toBinary } from '@bufbuild/protobuf';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { AdminService, ConfigService, ResourceListSchema } from '#api';
import { type MemoryPrimary, startMemoryPrimary } from '../../../test/lab/eapwarden/memory-primary.ts';
import { resources } from '../../../test/lab/eapwarden/primary.ts';
import { type LabNats, startNats } from '../../../test/lab/peers/nats.ts';

const { apply, upload } = ConfigService.method;
let nats: LabNats;
let p1: MemoryPrimary;
let p2: MemoryPrimary;

/** It is larger than a NATS message. */
function piece(prefix: string) {
  const users = Array.from({ length: 400 }, (_, index) => ({ name: `${prefix}-${index}`, password: 'x'.repeat(125) }));
  return toBinary(ResourceListSchema, create(ResourceListSchema, { resources: resources({ users }) }));
}

beforeAll(async () => {
  nats = await startNats('max_payload: 65536');
  p1 = await startMemoryPrimary(nats, 'p1');
  p2 = await startMemoryPrimary(nats, 'p2');
});
afterAll(async () => {
  await p2?.close();
  await p1?.close();
  await nats?.kill();
});

test('each piece, and the call that uses them, may reach another primary', async () => {
  expect(piece('a').length).toBeGreaterThan(65_536);
  const { uploadId } = await p1.client.call(upload, { data: piece('a') });
  await p2.client.call(upload, { uploadId, data: piece('b') });
  await p1.client.call(upload, { uploadId, data: piece('c') });
  expect((await p2.client.call(apply, { uploadId })).result).toMatchObject({ difference: { added: 1200 } });
  for (const { client } of [p1, p2]) {
    await expect(client.call(apply, { uploadId })).rejects.toThrow('there is no such upload');
  }
});

test('an upload belongs to the administrator who began it, at every primary', async () => {
  await p1.client.call(AdminService.method.createAdmin, { name: 'ann', role: 'operator' });
  const { token } = await p1.client.call(AdminService.method.createToken, { admin: 'ann' });
  const { uploadId } = await p1.client.call(upload, { data: piece('d') });
  for (const method of [upload, apply]) {
    await expect(p2.callWith(token, method, { uploadId })).rejects.toMatchObject({ code: 'NOT_FOUND' });
  }
  for (const wrong of ['@p1', `${uploadId}x`, 'x@p1']) {
    await expect(p2.client.call(upload, { uploadId: wrong })).rejects.toMatchObject({ code: 'NOT_FOUND' });
  }
});

test('an upload whose primary is out of reach is refused with the cause', async () => {
  const { uploadId } = await p1.client.call(upload, { data: piece('e') });
  p2.relay.state = 'down';
  await expect.poll(() => p2.member.link.problem).toBeDefined();
  await expect(p2.client.call(apply, { uploadId })).rejects.toThrow(
    'the upload began on "p1", but NATS is unreachable',
  );
});
