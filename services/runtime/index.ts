export { type Runtime, type RuntimeOptions, startRuntime } from './runtime.ts';
