import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const libs = fileURLToPath(new URL('libs', import.meta.url));

export default defineConfig({
  resolve: { alias: [{ find: /^#([a-z]+)$/, replacement: `${libs}/$1/index.ts` }] },
  test: {
    include: ['{libs,services,test}/**/*.test.ts'],
    setupFiles: ['test/lab/setup.ts'],
    maxWorkers: 4,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
  },
});
