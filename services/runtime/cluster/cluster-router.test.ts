// Bodies that no correct node would send, under the cluster's key.
import { BlockList } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ForwardedPacketSchema } from '#api';
import { Keyring } from '#keystore';
import { decode, encode } from '#nats';
import { AttributeType, Code, encodeRequest, hidePassword, textAttribute } from '#radius';
import { MemoryNode } from '../../../test/lab/eapwarden/memory-node.ts';
import { newClusterKeys } from '../../../test/lab/eapwarden/nats-member.ts';
import { SECRET } from '../../../test/lab/eapwarden/server.ts';
import { damaged, fuzzing } from '../../../test/lab/fuzz.ts';
import { PASSWORD, Site } from '../../../test/lab/sites/site.ts';
import { ClusterRouter } from './cluster-router.ts';
import { PeerRequests } from './peer-requests.ts';
import { Peers } from './peers.ts';

const keyring = new Keyring();
keyring.set(newClusterKeys());
const listeners = new Map();
const replies = new Map();
const link = {
  instance: '00'.repeat(8),
  subject: (name) => name,
  listen: listeners.set.bind(listeners),
  send: replies.set.bind(replies),
  onChange: () => undefined,
};
const [member, peers] = [{ name: 'n1', link, keyring }, new Peers()];
const router = new ClusterRouter({ member, peers, requests: new PeerRequests(member, peers), isCutOff: () => false });
const node = new MemoryNode();
await node.configure(new Site().config({ default: { protocols: { pap: {} } } }));
router.attach(node.server);
let count = 0;

/** Gives the answer, which is empty if there is none. Like the link, it drops a message that makes its listener throw. */
async function ask(kind, body, sender = 'peer') {
  const [subject, reply] = [`${kind}.${link.instance}`, `reply.${sender}.${count++}`];
  const data = keyring.seal(body, `${subject} ${reply}`);
  await listeners
    .get(subject)({ subject, reply, data })
    .catch(() => undefined);
  return replies.has(reply) ? keyring.open(replies.get(reply), reply) : Buffer.of();
}

const [secret, authenticator] = [Buffer.from(SECRET), Buffer.alloc(16, 1)];
const attributes = [
  textAttribute(AttributeType.userName, 'alice'),
  { type: AttributeType.userPassword, value: hidePassword(Buffer.from(PASSWORD), authenticator, secret) },
];
const packet = encodeRequest({ code: Code.accessRequest, identifier: 1, authenticator, attributes }, secret);
const wellFormed = { packet, address: '127.0.0.1', via: 'n2', hops: 1, claimed: true };

async function expectNoFault() {
  expect((await node.settle()).filter(({ reason }) => reason === 'INTERNAL_ERROR')).toEqual([]);
  expect([node.server.openLogins, router.stopRelaying()]).toEqual([0, false]);
}

test('a damaged forwarded packet is answered only if the request in it is whole', async () => {
  const sample = encode(ForwardedPacketSchema, wellFormed);
  expect((await ask('packet', sample))[0]).toBe(Code.accessAccept);
  const property = fc.asyncProperty(damaged(sample), async (body) => {
    if ((await ask('packet', body)).length > 0) {
      expect(Buffer.from(decode(ForwardedPacketSchema, body).packet).subarray(0, packet.length)).toEqual(packet);
    }
  });
  await fc.assert(property, fuzzing(2865, 500));
  await expectNoFault();
});

test("a well-formed request gets no answer under an origin that is no device's", async () => {
  const labDevice = new BlockList();
  labDevice.addSubnet('127.0.0.0', 8);
  labDevice.addAddress('::1', 'ipv6');
  for (const address of ['::1', '::ffff:127.0.0.1']) {
    expect((await ask('packet', encode(ForwardedPacketSchema, { ...wellFormed, address })))[0]).toBe(Code.accessAccept);
  }
  const text = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.ipV6().filter((address) => !labDevice.check(address, 'ipv6')),
    fc.constantFrom('192.0.2.1', '__proto__', '::%', '1.2.3'),
  );
  const property = fc.asyncProperty(fc.constantFrom('address', 'radsecDevice'), text, async (field, value) => {
    expect(await ask('packet', encode(ForwardedPacketSchema, { ...wellFormed, [field]: value }))).toHaveLength(0);
  });
  await fc.assert(property, fuzzing(6614, 200));
  await expectNoFault();
});

test('whatever bytes are claimed stay with the first to claim them', async () => {
  const property = fc.asyncProperty(fc.uint8Array(), async (key) => {
    expect([await ask('claim', key, 'first'), await ask('claim', key, 'second')].map(String)).toEqual([
      'first',
      'first',
    ]);
  });
  await fc.assert(property, fuzzing(5080, 100));
});
