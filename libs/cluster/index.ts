export type { PasswordChange, PasswordChangeResult, PrimaryBus, PrimaryHandlers, RuntimeBus } from './bus.ts';
export { renameDurably, writePrivateFile } from './durable-file.ts';
export { InProcessBus } from './in-process-bus.ts';
export { MemorySessionCache } from './memory-session-cache.ts';
export { isSignedBy, NodeKey, type NodePublicKey, wrapFor } from './node-key.ts';
export { SealError, Sealer } from './sealer.ts';
export type { SessionCache } from './session-cache.ts';
