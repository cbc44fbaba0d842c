import { expect, test } from 'vitest';
import { parseServerList } from './server-list.ts';

test.each([
  ['a, nats://b:1/,', { servers: ['a:4222', 'b:1'], tls: false }],
  ['tls://u:p%2Cw@[::1]:5,b', { servers: ['[::1]:5', 'b:4222'], tls: true, user: 'u', pass: 'p,w' }],
  ['nats://word@a', { servers: ['a:4222'], tls: false, token: 'word' }],
])('%j', (urls, expected) => {
  expect(parseServerList(urls)).toEqual(expected);
});

test.each([',', 'ws://u:hunter2@a', 'nats://u:hunter2@a:0', 'nats://u:hunter2%@a'])(
  '%j is refused without its password',
  (urls) => {
    expect(() => parseServerList(urls)).toThrow(/^(?!.*hunter2).*NATS/);
  },
);
