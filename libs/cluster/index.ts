export type { PasswordChange, PasswordChangeResult, PrimaryBus, PrimaryHandlers, RuntimeBus } from './bus.ts';
export { InProcessBus } from './in-process-bus.ts';
