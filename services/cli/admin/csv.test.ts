import { expect, test } from 'vitest';
import { formatCsv } from './csv.ts';

test.each([
  ['plain', 'plain'],
  ['a,"b"', '"a,""b"""'],
  ['=1+1', "'=1+1"],
  ['+1', "'+1"],
  ['-1', "'-1"],
  ['@sum', "'@sum"],
  [' =1', "' =1"],
  ["'=1", "''=1"],
  ['a;=1', `"a;'=1"`],
  ['a\n=1', `"a\n'=1"`],
])('the cell %j is written as %j', (cell, written) => {
  expect(formatCsv([[cell, 'x']])).toBe(`\ufeff${written},x\r\n`);
});
