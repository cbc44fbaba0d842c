// Imported by path, because the rest of #api and #events needs Node.js.
export * from '../../../libs/api/generated/all.ts';
export type { AuthEvent, Outcome } from '../../../libs/events/login-record.ts';
