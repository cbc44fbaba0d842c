// Generates libs/api/generated from proto/, unless that is up to date.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const STAMP = 'libs/api/generated/.stamp';
const protos = readdirSync('proto/eapwarden/v1').sort();
const hash = createHash('sha256').update(readFileSync('package.json')).update(readFileSync('buf.gen.yaml'));
for (const proto of protos) {
  hash.update(proto).update(readFileSync(`proto/eapwarden/v1/${proto}`));
}
const stamp = hash.digest('hex');

if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== stamp) {
  const buf = createRequire(import.meta.url).resolve('@bufbuild/buf/bin/buf');
  execFileSync(process.execPath, [buf, 'generate'], { stdio: 'inherit' });
  const exports = protos.map((proto) => `export * from './eapwarden/v1/${basename(proto, '.proto')}_pb.ts';\n`);
  writeFileSync('libs/api/generated/all.ts', exports.join(''));
  writeFileSync(STAMP, stamp);
}
