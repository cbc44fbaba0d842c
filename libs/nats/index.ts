export { parseCredentials } from './credentials.ts';
export {
  type DeploymentPin,
  readDeploymentPin,
  readPeerAddresses,
  writeDeploymentPin,
  writePeerAddresses,
} from './deployment-pin.ts';
export { answerDiscovery, type DiscoveredNode, discoverNodes } from './discovery.ts';
export { JOIN_PURPOSE, JOIN_SUBJECT, JoinUnansweredError, join, MembershipError, UNKNOWN_TOKEN } from './join.ts';
export { isOneTimeToken, isSameProof, newOneTimeToken, TokenKey } from './join-token.ts';
export { Lease, type LeaseView } from './lease.ts';
export type { NatsLink, NatsSettings } from './link.ts';
export {
  type ClusterMember,
  connectMember,
  NODE_SECTION,
  type NodeSection,
  nodeSection,
  PASSWORD_TOPIC,
  PING_TOPIC,
  PRIMARY_SECTION,
  type PrimarySection,
  primarySection,
  STATUS_SUBJECT,
  type StoredRevisions,
} from './member.ts';
export { PollLoop } from './poll-loop.ts';
export { comparePositions, laterPosition, NO_POSITION, type Position } from './position.ts';
export { cleanUpQueues } from './queue-cleanup.ts';
export { QueueReader } from './queue-reader.ts';
export { LOGINS_TOPIC, type OutgoingBatch, QueueWriter } from './queue-writer.ts';
export { ReplayGuard } from './replay-guard.ts';
export { RevisionChain, revisionsAfter, type SignedRevision } from './revision-chain.ts';
export { deploymentInStream, RevisionStreamFollower } from './revision-stream-follower.ts';
export { isSignedWith, NEW_REVISION_SUBJECT, signSuccession } from './revision-stream-format.ts';
export {
  RevisionStreamWriter,
  RevisionTooLargeError,
  type StreamEntry,
  UncertainWriteError,
  type WriterKeys,
} from './revision-stream-writer.ts';
export {
  type FollowedRevision,
  outsideChunks,
  type RevisionSink,
  type RevisionVerifier,
  type VerifierParts,
} from './revision-verifier.ts';
export {
  ACTIVE_PRIMARY,
  CallRefusedError,
  decryptWhenKeyArrives,
  isRecent,
  MAX_SKEW_MS,
  NodeRpc,
  NotRunningError,
} from './rpc.ts';
export { parseServerList } from './server-list.ts';
export { signSnapshot } from './signed-snapshot.ts';
export { StreamKeeper } from './stream-keeper.ts';
export { decode, decodeJson, encode, encodeJson, hex, joinParts, splitParts, tryDecodeJson } from './wire.ts';
