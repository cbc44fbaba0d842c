import { expect, test } from 'vitest';
import { runChaos } from './chaos.ts';

test('under faults, no invalid login is accepted, no acknowledged change is lost, and all nodes end on one revision', {
  timeout: 240_000,
}, async () => {
  const { faults, accepted, refused, unharmed, acknowledged } = await runChaos({
    seed: 1,
    rounds: 1,
    longestFaultMs: 1500,
    harsh: false,
    log: () => {},
  });
  expect(faults).toBe(5);
  expect(Math.min(accepted, refused, unharmed, acknowledged)).toBeGreaterThan(0);
});
