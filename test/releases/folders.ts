import { fileURLToPath } from 'node:url';

/** One folder for each release, named for its commit. Nothing in them is ever changed. */
export const RELEASES = fileURLToPath(new URL('../fixtures/releases', import.meta.url));

/** The configuration and the values files that the next release is recorded with. They grow with each new key. */
export const SAMPLES = fileURLToPath(new URL('samples', import.meta.url));
