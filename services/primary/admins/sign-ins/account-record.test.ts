import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type AccountRecord, LIFE_MS, mergeRecords, recordOf } from './account-record.ts';

const NOW = LIFE_MS;
const view = (began: number, ended = false, revision = 1) =>
  recordOf('', { signIns: [{ id: `id ${began}`, began, revision, lastUsed: began, ended }] });
const merge = (records: AccountRecord[]) => records.reduce((sum, next) => mergeRecords(sum, next, NOW), recordOf(''));
const open = ({ signIns }: AccountRecord) => signIns.filter(({ ended }) => !ended).map(({ began }) => began);

test('a record stays bounded, and no late or repeated view reopens a sign-in', () => {
  const views = fc.array(fc.tuple(fc.integer({ min: 1, max: 300 }), fc.boolean()), { maxLength: 500, size: 'max' });
  const property = fc.property(views, (list) => {
    const merged = merge(list.map(([began, ended]) => view(began, ended)));
    expect(merged.signIns.length).toBeLessThanOrEqual(120);
    expect(open(merged).length).toBeLessThanOrEqual(20);
    expect(list.filter(([began, ended]) => ended && open(merged).includes(began))).toEqual([]);
    expect(open(merge([merged, ...list.map(([began]) => view(began))]))).toEqual(open(merged));
  });
  fc.assert(property, { numRuns: 10 });
});

test('the twenty newest stay open', () => {
  const times = Array.from({ length: 25 }, (_, index) => 25 - index);
  expect(open(merge(times.map((began) => view(began))))).toEqual(times.slice(0, 20));
});

test('disabling an account ends the sign-ins from before that revision only', () => {
  expect(open(merge([recordOf('', { disabledAt: 5 }), view(1, false, 4), view(2, false, 6)]))).toEqual([2]);
});
