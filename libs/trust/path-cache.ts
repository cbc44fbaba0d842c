import { createHash } from 'node:crypto';
import type { CertificateDetails, ChainCheck } from '#openssl';
import { BoundedMap } from './bounded-map.ts';
import { issuerFrom } from './issuer.ts';

const MAX_PATHS = 10_000;

interface ValidPath {
  readonly leaf: CertificateDetails;
  readonly from: number;
  readonly until: number;
}

function digestOf(chain: readonly Buffer[]): string {
  const hash = createHash('sha256').update(`${chain.map(({ length }) => length)};`);
  for (const der of chain) {
    hash.update(der);
  }
  return hash.digest('base64');
}

/** Chains that passed path validation under one trust store and one set of rules. It knows nothing of revocation. */
export class PathCache {
  readonly #paths = new BoundedMap<ValidPath>(MAX_PATHS);

  add({ leaf, chain }: ChainCheck): void {
    const certificates = [leaf, ...chain.slice(1).map(issuerFrom)];
    this.#paths.set(digestOf(chain), {
      leaf,
      from: Math.max(...certificates.map(({ notBefore }) => notBefore)),
      until: Math.min(...certificates.map(({ notAfter }) => notAfter)),
    });
  }

  find(chain: readonly Buffer[], now: number): ChainCheck | undefined {
    const path = this.#paths.get(digestOf(chain));
    return path && path.from <= now && now < path.until ? { leaf: path.leaf, chain, failure: undefined } : undefined;
  }
}
