export type { AuthEvent, LoginRecord, LoginStep, Outcome, Resumed } from './login-record.ts';
export { REASONS, type Reason } from './reasons.ts';
export { Refusal } from './refusal.ts';
