// The private keys that resources hold as PEM, in the form in which they travel to a cluster's nodes.
import { randomBytes } from 'node:crypto';
import { type Change, KINDS, type Kind, mapMarkedFields } from '#config';
import { type NodeKey, type NodePublicKey, wrapFor } from './node-key.ts';
import { Sealer } from './sealer.ts';

const PURPOSE = 'private key';
const SECRET_BYTES = 32;
const PREFIX = 'wrapped ';

/** The version of the wrapped form. A node names it when it joins and in its reports, and the first release names none. */
export const KEY_WRAPPING_FORMAT = 1;
export const KEY_WRAPPING_SECTION = 'keyWrapping';

/** The kinds whose schema has a private key in PEM. */
export const KINDS_WITH_PEM_KEYS: readonly Kind[] = ['serverCertificate', 'deployment', 'radsec', 'identityStores'];

/** A copy of the resource in which `replace` has replaced each private key. */
export function mapPemKeys(
  kind: Kind,
  value: unknown,
  replace: (key: string, path: readonly (string | number)[]) => string,
): unknown {
  return mapMarkedFields(KINDS[kind].schema, value, (field, { file }, path) =>
    file === 'privateKey' ? replace(field as string, path) : field,
  );
}

function labelOf({ wrapping }: NodePublicKey): string {
  return `${Buffer.from(wrapping).toString('hex')}:`;
}

/** Encrypts the key under a secret of its own, and wraps that secret for each holder. */
export function wrapPemKey(pem: string, holders: readonly NodePublicKey[]): string {
  const secret = randomBytes(SECRET_BYTES);
  const encrypted = new Sealer(secret, PURPOSE).seal(Buffer.from(pem), PURPOSE).toString('base64');
  const copies = holders.map((holder) => labelOf(holder) + wrapFor(holder, secret, PURPOSE).toString('base64'));
  return PREFIX + [encrypted, ...copies].join(' ');
}

export function isWrapped(key: string): boolean {
  return key.startsWith(PREFIX);
}

/** Returns the key as it came, unless it is wrapped for this node. */
export function openPemKey(key: string, nodeKey: NodeKey): string {
  const label = labelOf(nodeKey.publicKey);
  const [encrypted = '', ...copies] = isWrapped(key) ? key.slice(PREFIX.length).split(' ') : [];
  const own = copies.find((copy) => copy.startsWith(label));
  if (own === undefined) {
    return key;
  }
  const secret = nodeKey.unwrap(Buffer.from(own.slice(label.length), 'base64'), PURPOSE);
  return new Sealer(secret, PURPOSE).open(Buffer.from(encrypted, 'base64'), PURPOSE).toString();
}

/** The change, with the keys that are wrapped for this node opened. */
export function withKeysOpened(change: Change, nodeKey: () => NodeKey): Change {
  if (change.value === undefined || !KINDS_WITH_PEM_KEYS.includes(change.kind)) {
    return change;
  }
  const open = (key: string): string => (isWrapped(key) ? openPemKey(key, nodeKey()) : key);
  return { ...change, value: mapPemKeys(change.kind, change.value, open) } as Change;
}

const MARK = `{"keyWrapping":${KEY_WRAPPING_FORMAT},`;

/** Adds a first key to the value, so that a release which cannot open it refuses it. */
export function markedAsWrapped(value: unknown): unknown {
  return { keyWrapping: KEY_WRAPPING_FORMAT, ...(value as object) };
}

export function hasWrappingMark(valueJson: string): boolean {
  return valueJson.startsWith(MARK);
}

/** The mark of a later format stays, and so fails the schema. */
export function withoutWrappingMark(valueJson: string): string {
  return hasWrappingMark(valueJson) ? `{${valueJson.slice(MARK.length)}` : valueJson;
}
