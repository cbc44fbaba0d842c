import type { StreamInfo } from '@nats-io/jetstream';
import { expect, test } from 'vitest';
import { streamHealth } from './stream-health.ts';

const IN_STEP = { name: 's1', current: true, offline: false, active: 1e6, lag: 0 };

function healthWith(follower: object, idle: boolean) {
  const info = {
    config: { name: 'RECORDS', num_replicas: 3, max_bytes: -1, max_msgs: -1 },
    state: { bytes: 500, messages: 5 },
    cluster: { name: 'lab', leader: 's0', replicas: [IN_STEP, { ...IN_STEP, name: 's2', ...follower }] },
  } as StreamInfo;
  return streamHealth(info, { purpose: 'records', wantedReplicas: 1, whyNotRaised: undefined, idle });
}

test.each([
  ['in step', {}, true, []],
  ['just behind a busy stream', { current: false, lag: 3 }, false, []],
  ['just behind an idle stream', { current: false, lag: 3 }, true, ['the replica on s2 is behind']],
  ['far behind a busy stream', { current: false, lag: 5000 }, false, ['the replica on s2 is behind']],
  ['silent, though JetStream calls it current', { active: 6e9 }, false, ['the replica on s2 is offline']],
  ['never heard from', { current: false, active: 0 }, false, ['the replica on s2 is offline']],
])('a replica that is %s', (_, follower, idle, problems) => {
  const state = { replicas: 3 - problems.length, wantedReplicas: 3, fill: 0 };
  expect(healthWith(follower, idle)).toEqual({ name: 'RECORDS', state, problems });
});
