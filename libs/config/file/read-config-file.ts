import type { ConfigFile, ReadOptions } from './config-file.ts';
import { Sources } from './sources.ts';

/** The YAML parser loads on first use: most processes that import the schema never read a file. */
export async function readSources(sources: Sources, options: ReadOptions): Promise<ConfigFile> {
  const { readDocument } = await import('./read-document.ts');
  return readDocument(sources, options);
}

/** Reads a file into resolved resources. Throws a ConfigError that lists its problems. */
export function readConfigFile(path: string, options: ReadOptions = {}): Promise<ConfigFile> {
  return readSources(new Sources(path), options);
}
