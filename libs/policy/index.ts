export { certificateField } from './certificate-field.ts';
export { deviceProblems } from './device-problems.ts';
export { DeviceTable } from './device-table.ts';
export type { LoginFacts, RequestFacts } from './facts.ts';
export { type Decision, Policy } from './policy.ts';
export { policyProblems } from './policy-problems.ts';
export { ssidOf } from './ssid.ts';
export { textMatcher } from './wildcard.ts';
