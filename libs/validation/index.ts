export { validateConfiguration } from './validate-configuration.ts';
