import { readConfigFile } from '#config';
import { addField, type Contract } from '../contract.ts';
import { sampleConfig } from '../sample-config.ts';

function addKeys(contract: Contract, path: string, value: unknown): void {
  const entries = value instanceof Object ? Object.entries(value).filter(([, child]) => child !== undefined) : [];
  for (const [key, child] of entries) {
    if (Array.isArray(value)) {
      addKeys(contract, `${path}[]`, child);
    } else {
      addField(contract, path, [key]);
      addKeys(contract, `${path}.${key}`, child);
    }
  }
}

/**
 * The keys that a release's configuration has once its defaults are filled in. A node of that release refuses a
 * revision with any other, so a new key must stay absent until someone sets it.
 */
export async function replicatedKeys(release: string): Promise<Contract> {
  const contract: Contract = {};
  for (const { kind, value } of (await readConfigFile((await sampleConfig(release)).file)).resources) {
    addKeys(contract, kind, value);
  }
  return contract;
}
