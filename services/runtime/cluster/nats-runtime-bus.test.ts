import { expect, onTestFinished, test } from 'vitest';
import { NatsRuntimeBus } from './nats-runtime-bus.ts';

const UNREADABLE = {
  stored: false,
  cause: 'unavailable',
  detail: "the primary's answer is not understood, so the password may have been changed",
};

test.each([
  ['{"stored":true}', { stored: true }],
  ['{"stored":false,"cause":"later","detail":"why"}', { stored: false, cause: 'unavailable', detail: 'why' }],
  ['{"stored":"no"}', UNREADABLE],
  ['null', UNREADABLE],
  ['{"stored', UNREADABLE],
])('the answer %s to a password change gives %j', async (answer, expected) => {
  const bus = new NatsRuntimeBus({ rpc: { ask: async () => Buffer.from(answer) } });
  onTestFinished(() => bus.outbox.close());
  expect(await bus.changePassword({ user: 'ann', oldNtHash: '', newPassword: 'new' })).toEqual(expected);
});
