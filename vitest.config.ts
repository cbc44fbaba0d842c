import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { isUnitRun } from './test/lab/unit-tests.ts';

const libs = fileURLToPath(new URL('libs', import.meta.url));

/** They need the build of an earlier release, which `make test-upgrade` makes. */
const UPGRADE_TESTS = 'test/releases/*upgrade.test.ts';

/** `make test-unit` runs every test but these. */
const NOT_UNIT_TESTS = [
  UPGRADE_TESTS,
  // They start a peer or the built server.
  'test/{e2e,chaos,deploy}/**',
  '**/*.integration.test.ts',
  // Two long searches, which together cost half as much as all the unit tests.
  'test/fuzz/misbehaving-peer.test.ts',
  'libs/trust/random-trees.test.ts',
];

/** Vitest starts the largest files first. These are small and slow, and would run on alone at the end. */
const START_FIRST = /\/(package|image)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (START_FIRST.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).sort((left, right) => rank(left) - rank(right));
  }
}

export default defineConfig({
  resolve: { alias: [{ find: /^#([a-z]+)$/, replacement: `${libs}/$1/index.ts` }] },
  test: {
    include: ['{libs,services,test}/**/*.test.ts'],
    exclude: [...(process.env.EARLIER_RELEASE ? [] : [UPGRADE_TESTS]), ...(isUnitRun() ? NOT_UNIT_TESTS : [])],
    setupFiles: ['test/lab/vitest/setup.ts'],
    reporters: ['default', './test/lab/vitest/skip-reporter.ts'],
    sequence: { sequencer: SlowFirst },
    maxWorkers: 4,
    // Unit tests are short, so loading the modules anew for each file would be much of their cost.
    isolate: !isUnitRun(),
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
  },
});
