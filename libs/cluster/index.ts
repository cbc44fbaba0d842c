export { Batcher } from './batcher.ts';
export type {
  BatchHandler,
  NodeReport,
  PasswordChange,
  PasswordChangeResult,
  PrimaryBus,
  PrimaryHandlers,
  Responder,
  RuntimeBus,
} from './bus.ts';
export { renameDurably, writePrivateFile } from './durable-file.ts';
export { InProcessBus } from './in-process-bus.ts';
export { type ClusterKey, type ClusterKeys, Keyring, UnknownKeyError } from './keyring.ts';
export { MemorySessionCache } from './memory-session-cache.ts';
export { hasKey, keyFieldsOf, publicKeyOf } from './node-entry.ts';
export { isSignedBy, NodeKey, type NodePublicKey, wrapFor } from './node-key.ts';
export { parseRedisUrl } from './redis-address.ts';
export { RedisSessionCache, type RedisSettings } from './redis-session-cache.ts';
export { SealError, Sealer } from './sealer.ts';
export type { SessionCache } from './session-cache.ts';
export { timedId, timeOfId } from './timed-id.ts';
export { withinTime } from './within-time.ts';
