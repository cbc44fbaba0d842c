import { expect, test } from 'vitest';
import { readableLine } from './logger.ts';

test("a stranger's name cannot move the cursor or forge a line", () => {
  const name = 'x\u001b[2J\nACCEPT root';
  const event = {
    time: '2026-01-01T00:00:00Z',
    event: 'auth',
    outcome: 'reject',
    identity: name,
    reason: 'UNKNOWN_USER',
    detail: name,
    hint: 'Add.',
  };
  const text = readableLine(JSON.stringify(event));
  expect(text).toContain('REJECT x\\u001b[2J\\u000aACCEPT root');
  expect(text.trimEnd().split('\n')).toHaveLength(3);
});
