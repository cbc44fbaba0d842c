// Records this checkout as a release: `make record-release`.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { recordApi } from './api.ts';
import { formatContract } from './contract.ts';
import { CONTRACTS } from './contracts/index.ts';
import { RELEASES, SAMPLES } from './folders.ts';

const commit = execFileSync('git', ['rev-parse', '--short=7', 'HEAD'], { encoding: 'utf8' }).trim();
const release = join(RELEASES, commit);
if (existsSync(release)) {
  throw new Error(`${release} exists, and a release is recorded only once`);
}

try {
  mkdirSync(release, { recursive: true });
  cpSync(SAMPLES, release, { recursive: true });
  for (const [name, read] of Object.entries(CONTRACTS)) {
    writeFileSync(join(release, `${name}.json`), formatContract(await read(release)));
  }
  const { status, stderr } = await recordApi(release);
  if (status !== 0) {
    throw new Error(stderr);
  }
} catch (error) {
  rmSync(release, { recursive: true });
  throw error;
}
console.log(`recorded ${release}`);
