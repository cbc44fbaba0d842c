import { expect, test } from 'vitest';
import * as api from '#api';
import { mayChangeSomething, OUTCOME_TRAILER } from './changes.ts';

test('the console and the API client agree on which calls may change something', () => {
  const methods = Object.values(api).flatMap((value) => (value?.kind === 'service' ? value.methods : []));
  const changing = (check, request) => methods.filter((method) => check(method, request)).map(({ name }) => name);
  expect(changing(mayChangeSomething, {})).toEqual(expect.arrayContaining(['Apply', 'ImportCsv', 'RemoveNode']));
  for (const request of [{}, { dryRun: true }, { options: { dryRun: true } }]) {
    expect(changing(mayChangeSomething, request)).toEqual(changing(api.mayChangeSomething, request));
  }
  expect(OUTCOME_TRAILER).toBe(api.OUTCOME_TRAILER);
});
