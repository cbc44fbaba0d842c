export { certificateProblems, validateConfiguration } from './validate-configuration.ts';
