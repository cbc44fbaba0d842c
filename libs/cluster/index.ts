export type { PasswordChange, PasswordChangeResult, PrimaryBus, PrimaryHandlers, RuntimeBus } from './bus.ts';
export { InProcessBus } from './in-process-bus.ts';
export { MemorySessionCache } from './memory-session-cache.ts';
export type { SessionCache } from './session-cache.ts';
