export { type Change, Configuration, type Removal, type Revision } from './configuration.ts';
export { canonicalMac, resourceKey } from './resource-key.ts';
export * from './schema/index.ts';
