export { type Change, Configuration, type Removal, type Revision } from './configuration.ts';
export { type ParsedResource, parseResource } from './parse-resource.ts';
export { describeProblem, formatPath, type Problem } from './problem.ts';
export { canonicalMac, resourceKey } from './resource-key.ts';
export * from './schema/index.ts';
export { type MarkVisitor, mapMarkedFields } from './schema-walk.ts';
export { isUnchangedMarker, MissingSecretError, redactSecrets, restoreSecrets } from './secrets.ts';
