// Runs NIST's Public Key Interoperability Test Suite through `eapwarden certs verify`. See docs/revocation.md.
import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { eapwarden } from '../lab/server.ts';

/** The suite's certificates expire at the end of 2030. */
const CLOCK = '2020-01-01';

const SEPARATE_KEY = 'the CRL is signed by a key outside the path';
const INDIRECT = 'the CRL comes from another CA';
const INHERITED_DSA = 'DSA parameters are inherited';
const WEAK_DSA = 'DSA with 1024 bits and SHA-1 is too weak';

/** Valid paths that eapwarden refuses. No invalid path may be accepted. */
const KNOWN_REFUSALS: Readonly<Record<string, string>> = {
  '4.1.4': WEAK_DSA,
  '4.1.5': INHERITED_DSA,
  '4.4.19': SEPARATE_KEY,
  '4.5.4': SEPARATE_KEY,
  '4.5.6': SEPARATE_KEY,
  ...Object.fromEntries([24, 25, 28, 29, 30, 33].map((test) => [`4.14.${test}`, INDIRECT])),
};

interface Case {
  readonly id: string;
  readonly title: string;
  readonly section: string;
  readonly valid: boolean;
  /** Undefined if the case needs policy inputs, which a login does not have. */
  readonly args: string[] | undefined;
}

function readCases(dir: string): Case[] {
  const [, ...rows] = readFileSync(join(dir, 'expected.tsv'), 'utf8').trim().split(/\r?\n/);
  return rows.map((row) => {
    const [title = '', leaf = '', expected, settings, others = '', crls = ''] = row.split('\t');
    const [anchor = '', ...chain] = others.split(',').map((file) => join(dir, 'certs', file));
    const args = [
      ...[join(dir, 'certs', leaf), '--trust', anchor, '--at', CLOCK, '--json'],
      ...chain.flatMap((file) => ['--chain', file]),
      ...crls.split(',').flatMap((file) => ['--crl', join(dir, 'crls', file)]),
    ];
    const id = title.split(' ')[0] ?? '';
    const section = id.split('.').slice(0, 2).join('.');
    return { id, title, section, valid: expected === 'valid', args: settings === '-' ? args : undefined };
  });
}

/** Gives what went wrong, or undefined if the verdict is the expected one. */
async function mismatchOf({ valid, args = [] }: Case): Promise<string | undefined> {
  const { status, stdout, stderr } = await eapwarden('certs', 'verify', ...args);
  // A command that breaks down also exits with 1, and must not pass for a refusal.
  if (stdout === '') {
    return `no verdict: ${stderr.trim()}`;
  }
  const { reason, detail } = JSON.parse(stdout);
  if (valid) {
    return status === 0 ? undefined : `refused with ${reason}: ${detail}`;
  }
  return status === 1 && reason ? undefined : 'accepted';
}

const dir = process.argv[2];
if (!dir || !existsSync(join(dir, 'expected.tsv'))) {
  console.error('error: give PKITS=DIR, a folder with certs/, crls/ and expected.tsv; see docs/revocation.md');
  process.exit(2);
}

const cases = readCases(dir);
const waiting = cases.filter(({ args }) => args);
const mismatches = new Map<Case, string | undefined>();
await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      mismatches.set(next, await mismatchOf(next));
    }
  }),
);

console.log('| Section | Run | As expected | Not run |\n|---|---|---|---|');
for (const section of new Set(cases.map((one) => one.section))) {
  const all = cases.filter((one) => one.section === section);
  const run = all.filter(({ args }) => args);
  const passed = run.filter((one) => !mismatches.get(one));
  console.log(`| ${section} | ${run.length} | ${passed.length} | ${all.length - run.length} |`);
}
console.log('');
let unexpected = 0;
for (const one of cases.filter((candidate) => mismatches.get(candidate))) {
  const known = one.valid ? KNOWN_REFUSALS[one.id] : undefined;
  unexpected += known ? 0 : 1;
  console.log(known ? `known: ${one.title}: ${known}` : `FAILED: ${one.title}: ${mismatches.get(one)}`);
}
console.log(`\n${mismatches.size} cases run, ${unexpected} unexpected results.`);
process.exitCode = unexpected > 0 || mismatches.size === 0 ? 1 : 0;
