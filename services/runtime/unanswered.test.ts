import { expect, test } from 'vitest';
import { UnansweredStates } from './unanswered.ts';

test('a State is kept for at least five minutes, and not for ever', () => {
  const states = new UnansweredStates();
  states.sweep(299_000);
  states.add(Buffer.from('state'));
  const keptAt = (monotonicMs) => {
    states.sweep(monotonicMs);
    return states.has(Buffer.from('state'));
  };
  expect([300_000, 599_000, 600_000].map(keptAt)).toEqual([true, true, false]);
  expect(states.has(Buffer.from('other'))).toBe(false);
});
