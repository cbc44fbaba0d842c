import { expect, test, vi } from 'vitest';
import { EapType } from '#eap';
import { AttributeType, Code, decodePacket, encodeRequest, firstValue, textAttribute } from '#radius';
import { eapResponse } from '../../../test/lab/clients/raw-device.ts';
import { MemoryNode } from '../../../test/lab/eapwarden/memory-node.ts';
import { SECRET } from '../../../test/lab/eapwarden/server.ts';
import { Site } from '../../../test/lab/sites/site.ts';
import { AccessServer } from './access-server.ts';
import { silence } from './answer.ts';
import { LOCAL } from './router.ts';

const MAC = '02:00:00:00:00:0a';

test("a Status-Server with another node's State is answered here, and not forwarded", async () => {
  const node = new MemoryNode();
  await node.configure(new Site().config({ default: { protocols: { pap: {} } } }));
  const toOwner = vi.fn(async () => silence('forwarded'));
  const server = new AccessServer({}, { toOwner });
  server.snapshot = node.server.snapshot;
  const replies = [];
  for (const code of [Code.statusServer, Code.accessRequest]) {
    const attributes = [{ type: AttributeType.state, value: Buffer.alloc(16) }];
    const bytes = encodeRequest({ code, identifier: 1, attributes }, Buffer.from(SECRET));
    await server.receive({ bytes, address: '127.0.0.1', reply: (reply) => void replies.push(reply[0]) });
  }
  expect([replies, toOwner.mock.calls.length]).toEqual([[Code.accessAccept], 1]);
});

test.each([
  ['a login without EAP', [textAttribute(AttributeType.userName, 'alice')]],
  ['an EAP-Start', [textAttribute(AttributeType.eapMessage, '')]],
])("%s that bears an open conversation's State is repeated apart from that conversation", async (_, attributes) => {
  const node = new MemoryNode();
  await node.configure(new Site().config({ default: { protocols: { peap: {}, eapMd5: {} } } }));
  const request = (...all) =>
    encodeRequest({ code: Code.accessRequest, identifier: 1, attributes: all }, Buffer.from(SECRET));
  const offer = decodePacket(await node.send(request(...eapResponse(1, EapType.identity, 'alice'))));
  const state = { type: AttributeType.state, value: firstValue(offer, AttributeType.state) };
  const next = request(state, ...eapResponse(2, EapType.nak, Buffer.of(EapType.md5)));
  const other = request(state, ...attributes);
  const [challenge, reply] = [await node.send(next), await node.send(other)];

  expect([await node.send(next), await node.send(other)]).toEqual([challenge, reply]);
  await node.server.abandonAll();
  node.lines.length = 0;
  expect([await node.send(other), node.lines]).toEqual([reply, []]);
});

test("a new login with an old conversation's State is checked against the latest revision alone", async () => {
  const node = new MemoryNode();
  const site = new Site();
  const configure = (name, secret) =>
    node.configure(
      site.config(
        { default: { protocols: { peap: {} } } },
        {
          networkDevices: [
            { name, addresses: ['127.0.0.1'], secret },
            { name: 'other', addresses: ['127.0.0.2'], secret },
          ],
        },
      ),
    );
  const send = async (secret, address, ...attributes) => {
    const replies = [];
    const all = [...attributes, ...eapResponse(1, EapType.identity, 'alice')];
    const bytes = encodeRequest({ code: Code.accessRequest, identifier: 1, attributes: all }, Buffer.from(secret));
    await node.server.receive({ bytes, address, reply: (reply) => void replies.push(decodePacket(reply)) });
    return replies[0];
  };
  await configure('switch', SECRET);
  const state = { type: AttributeType.state, value: firstValue(await send(SECRET, '127.0.0.1'), AttributeType.state) };
  await configure('renamed', 'the secret that replaced it');

  expect(await send(SECRET, '127.0.0.1', state)).toBeUndefined();
  expect(await send('the secret that replaced it', '127.0.0.2', state)).toBeUndefined();
  expect((await send('the secret that replaced it', '127.0.0.1', state)).code).toBe(Code.accessChallenge);
  await expect
    .poll(() => node.lines.map(({ reason }) => reason))
    .toEqual(['BAD_MESSAGE_AUTHENTICATOR', 'UNEXPECTED_EAP_PACKET', 'CLIENT_RESTARTED']);
});

test.each([
  ['user', { users: [] }, [Code.accessReject], 'UNKNOWN_USER'],
  ['device', { networkDevices: [] }, [], 'UNKNOWN_NETWORK_DEVICE'],
])(
  'a new login is refused if its %s is removed while the cluster chooses its node',
  async (_, change, codes, reason) => {
    const config = (rest) =>
      new Site().config(
        { default: { protocols: { mab: {} } } },
        { users: [{ name: MAC, groups: ['staff'] }], ...rest },
      );
    let meanwhile = {};
    const node = new MemoryNode(false, {
      async chooseNode() {
        await node.configure(config(meanwhile));
        return LOCAL;
      },
    });
    await node.configure(config({}));
    const attributes = [AttributeType.userName, AttributeType.callingStationId].map((type) => textAttribute(type, MAC));
    const send = async () => {
      const replies = [];
      const bytes = encodeRequest({ code: Code.accessRequest, identifier: 1, attributes }, Buffer.from(SECRET));
      await node.server.receive({ bytes, address: '127.0.0.1', reply: (reply) => void replies.push(reply[0]) });
      return replies;
    };
    expect(await send()).toEqual([Code.accessAccept]);
    meanwhile = change;
    expect([await send(), node.lines.at(-1).reason]).toEqual([codes, reason]);
  },
);

test('a packet of an unknown login is rejected, but not by a stopping node, which may have abandoned it', async () => {
  const node = new MemoryNode();
  await node.configure(new Site().config({ default: { protocols: { peap: {} } } }));
  const attributes = [{ type: AttributeType.state, value: Buffer.alloc(16) }, ...eapResponse(2, EapType.peap, '\0')];
  const request = () => encodeRequest({ code: Code.accessRequest, identifier: 1, attributes }, Buffer.from(SECRET));
  expect((await node.send(request()))[0]).toBe(Code.accessReject);
  node.server.draining = true;
  await expect(node.send(request())).rejects.toThrow('no reply');
});
