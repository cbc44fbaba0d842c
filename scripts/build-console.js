// Bundles services/console into dist/console, unless that is up to date.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const SOURCE = 'services/console';
const STAMP = 'dist/console/.stamp';
const sources = readdirSync(SOURCE, { recursive: true })
  .map((name) => join(SOURCE, name))
  .filter((path) => statSync(path).isFile());
const hash = createHash('sha256');
for (const path of [...sources.sort(), 'libs/api/generated/.stamp', 'scripts/build-console.js']) {
  hash.update(path).update(readFileSync(path));
}
const stamp = hash.digest('hex');

if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== stamp) {
  const { build } = await import('vite');
  await build({
    configFile: false,
    root: SOURCE,
    logLevel: 'warn',
    build: {
      outDir: resolve('dist/console'),
      emptyOutDir: true,
      // The Content-Security-Policy allows no data: URL.
      assetsInlineLimit: 0,
      modulePreload: false,
      license: { fileName: 'licenses.md' },
    },
  });
  writeFileSync(STAMP, stamp);
}
