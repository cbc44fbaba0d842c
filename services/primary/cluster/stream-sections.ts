// Divides a revision between the stream's two sections, and wraps each private key for the nodes that use it.
import type { LocalCertificate } from '#config';
import { mapPemKeys, markedAsWrapped, publicKeyOf, wrapPemKey } from '#keystore';
import { concernsKeys, type KeyInUse, keysInUse, wrappingKeysOf } from '../certificates/key-users.ts';
import { paced } from '../pace.ts';
import { isPrivateKind } from '../store/private-kinds.ts';
import { type Edit, resourceIdOf, type State } from '../store/state.ts';

export interface Sections {
  readonly shared: readonly Edit[];
  readonly restricted: readonly Edit[];
}

/** The key of a node's own certificate is stored wrapped for that node alone, and travels as it is. */
function keysToWrap(state: State): Map<string, KeyInUse> {
  const isOwn = ({ entry }: KeyInUse): boolean =>
    entry.kind === 'localCertificates' && (entry.value as LocalCertificate).node !== undefined;
  const keys = keysInUse(state).filter((key) => !isOwn(key));
  return new Map(keys.map((key) => [resourceIdOf(key.entry), key]));
}

function forUsers({ entry, users }: KeyInUse): unknown {
  if (entry.kind !== 'localCertificates') {
    return mapPemKeys(entry.kind, entry.value, (pem) => wrapPemKey(pem, users.map(publicKeyOf)));
  }
  const local = entry.value as LocalCertificate;
  const holders = new Set(wrappingKeysOf(users));
  const passwords = local.key.passwords.filter(({ holder }) => holders.has(holder));
  return { ...local, key: { ...local.key, passwords } };
}

/**
 * `edits` lead from `before` to `next`. A resource with a key goes whole to the primaries, and in a marked copy to the
 * nodes. That copy is sent again whenever its users change, so that a node gets a key in the revision that needs it.
 */
export async function sectionsOf(edits: readonly Edit[], before: State, next: State): Promise<Sections> {
  const wraps = next.get('keyWrapping') !== undefined && edits.some(concernsKeys);
  const [earlier, keys] = wraps ? [keysToWrap(before), keysToWrap(next)] : [];
  const holdsKey = (edit: Edit): boolean => concernsKeys(edit) && keys?.has(resourceIdOf(edit)) === true;
  const isRestricted = (edit: Edit): boolean => isPrivateKind(edit.kind) || holdsKey(edit);
  const edited = new Set(edits.filter(holdsKey).map(resourceIdOf));
  const shared = edits.filter((edit) => !isRestricted(edit));
  for await (const [id, key] of paced(keys ?? [])) {
    const formerUsers = earlier?.get(id)?.users ?? [];
    if (edited.has(id) || wrappingKeysOf(formerUsers).join() !== wrappingKeysOf(key.users).join()) {
      shared.push({ ...key.entry, value: markedAsWrapped(forUsers(key)) });
    }
  }
  return { shared, restricted: edits.filter(isRestricted) };
}
