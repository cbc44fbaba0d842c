import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from './connect.ts';

test('an attempt on a server that says nothing leaves no socket open', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const closed = once(server, 'connection').then(([socket]) => once(socket.resume(), 'close'));
  await expect(connect({ servers: `127.0.0.1:${server.address().port}`, timeout: 500 })).rejects.toThrow('timeout');
  expect(await closed).toEqual([false]);
});
