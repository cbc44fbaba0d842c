import { expect, onTestFinished, test } from 'vitest';
import { connected, newMember } from '../../test/lab/eapwarden/nats-member.ts';
import { startNats } from '../../test/lab/peers/nats.ts';
import { parseServerList } from './server-list.ts';

test('nodes fail over to a server that was down when they started', async () => {
  const [early, late] = await Promise.all([startNats(), startNats()]);
  onTestFinished(() => late.kill());
  await late.kill();
  // Each node tries the servers in a random order.
  const list = parseServerList(`${late.url},LocalHost:${early.port}`);
  const members = await Promise.all(
    Array.from({ length: 12 }, async () => connected(await newMember(early, { list }))),
  );
  onTestFinished(async () => void (await Promise.all(members.map(({ link }) => link.close()))));
  await late.start();
  await early.kill();
  const ports = () => members.map(({ link }) => link.problem ?? link.session.connection.info?.port);
  await expect.poll(ports).toEqual(members.map(() => late.port));
});
