// Remembers which nodes were once given a private key, because a node still knows a key that it has stopped using.
import type { ClusterNode, LocalCertificate } from '#config';
import { KEY_WRAPPING_FORMAT } from '#keystore';
import { type Edit, entry, resourceIdOf, type State } from '../store/state.ts';
import { certificatesWithKeys, concernsKeys, type KeyInUse, keyIdOf, keysInUse, wrappingKeysOf } from './key-users.ts';

/** Keys that have left the configuration are remembered too, since a rollback can bring them back. */
const PAST_KEYS_KEPT = 256;

/** By key id: the wrapping keys of nodes, or `all` for a key that has travelled under the cluster key alone. */
type Knowledge = Map<string, 'all' | string[]>;

function knowledgeIn(state: State): Knowledge {
  return new Map(state.get('keyWrapping')?.keys.map(({ id, knownTo }) => [id, knownTo]));
}

function remember(knowledge: Knowledge, certificate: string, nodes: 'all' | readonly string[]): void {
  const id = keyIdOf(certificate);
  const earlier = knowledge.get(id) ?? [];
  // The key moves to the end, so that the oldest are forgotten first.
  knowledge.delete(id);
  knowledge.set(id, earlier === 'all' || nodes === 'all' ? 'all' : [...new Set([...earlier, ...nodes])]);
}

function recordOf(knowledge: Knowledge, state: State): Edit {
  const members = new Set(wrappingKeysOf(state.list('nodes')));
  const keys = [...knowledge]
    .map(([id, nodes]) => ({ id, knownTo: nodes === 'all' ? nodes : nodes.filter((node) => members.has(node)) }))
    .filter(({ knownTo }) => knownTo.length > 0);
  const inUse = keys.length > PAST_KEYS_KEPT ? keysInUse(state) : [];
  const current = new Set(inUse.flatMap(({ certificates }) => certificates.map(keyIdOf)));
  const forgotten = new Set(keys.filter(({ id }) => !current.has(id)).slice(0, -PAST_KEYS_KEPT));
  return entry('keyWrapping', '', { format: KEY_WRAPPING_FORMAT, keys: keys.filter((key) => !forgotten.has(key)) });
}

/** The edit that starts the wrapping. `published` are the resources that have travelled without it. */
export function startOfWrapping(state: State, published: readonly Edit[]): Edit {
  const readers = new Map<string, 'all' | Set<string>>();
  for (const edit of published) {
    const local = edit.kind === 'localCertificates' ? (edit.value as LocalCertificate | undefined) : undefined;
    // A certificate that was generated for one node and never used would only crowd out the rest.
    for (const certificate of local?.origin === 'node' && local.use.length === 0 ? [] : certificatesWithKeys(edit)) {
      const earlier = readers.get(certificate) ?? [];
      const holders = local?.key.passwords.map(({ holder }) => holder);
      readers.set(certificate, earlier === 'all' || !holders ? 'all' : new Set([...earlier, ...holders]));
    }
  }
  const knowledge: Knowledge = new Map();
  for (const [certificate, nodes] of readers) {
    remember(knowledge, certificate, nodes === 'all' ? nodes : [...nodes]);
  }
  return recordOf(knowledge, state);
}

/** Adds to the edits a record of each node that stops using a key through them. */
export function withFormerKeyUsers(before: State, edits: readonly Edit[]): readonly Edit[] {
  const relevant = edits.filter((edit) => concernsKeys(edit) || edit.kind === 'keyWrapping');
  const after = relevant.length > 0 ? before.with(before.revision, relevant) : undefined;
  if (!after?.get('keyWrapping')) {
    return edits;
  }
  const knowledge = knowledgeIn(after);
  const members = new Set(wrappingKeysOf(after.list('nodes')));
  const remaining = new Map(keysInUse(after).map((key) => [resourceIdOf(key.entry), key]));
  // A standalone server's keys have travelled nowhere, and `startOfWrapping` covers those that have.
  for (const { entry: resource, certificates, users } of before.get('keyWrapping') ? keysInUse(before) : []) {
    const next = remaining.get(resourceIdOf(resource));
    for (const certificate of certificates) {
      const staying = new Set(next?.certificates.includes(certificate) ? wrappingKeysOf(next.users) : []);
      const former = wrappingKeysOf(users).filter((node) => members.has(node) && !staying.has(node));
      if (former.length > 0) {
        remember(knowledge, certificate, former);
      }
    }
  }
  return [...edits.filter(({ kind }) => kind !== 'keyWrapping'), recordOf(knowledge, after)];
}

/**
 * The keys of the configuration that a runtime node can have opened. Nothing is remembered of a node that is no longer
 * a member, which is taken to know every key that nodes share.
 */
export function keysKnownTo(state: State, node: ClusterNode | undefined): KeyInUse[] {
  const isWrapping = state.get('keyWrapping') !== undefined;
  const knowledge = knowledgeIn(state);
  const keys = keysInUse(state).map((key) => ({ ...key, ids: key.certificates.map(keyIdOf) }));

  function wasGiven({ entry: { kind, value }, users, ids }: (typeof keys)[number]): boolean {
    const local = kind === 'localCertificates' ? (value as LocalCertificate) : undefined;
    const isShared = !local || (local.node === undefined && local.use.includes('eap'));
    const wasUser = (id: string): boolean => {
      const nodes = knowledge.get(id);
      return nodes === 'all' || (node ? nodes?.includes(node.wrappingKey) === true : nodes !== undefined);
    };
    return (isShared && !(isWrapping && node)) || users.some((user) => user === node) || ids.some(wasUser);
  }

  const known = new Set(keys.filter(wasGiven).flatMap(({ ids }) => ids));
  return keys.filter(({ ids }) => ids.some((id) => known.has(id)));
}
