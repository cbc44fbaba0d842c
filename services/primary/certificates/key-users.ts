// Finds the private keys of a configuration, and the nodes that use each.
import { createHash } from 'node:crypto';
import { type ClusterNode, type Kind, type LocalCertificate, valueAt } from '#config';
import { eapCertificateFor, KINDS_WITH_PEM_KEYS, mapPemKeys, RESERVED_NAMES } from '#keystore';
import { parseCertificates } from '#pki';
import type { Edit, Entry, State } from '../store/state.ts';

const KINDS_WITH_KEYS: readonly Kind[] = [...KINDS_WITH_PEM_KEYS, 'localCertificates'];

/** A resource that holds a private key. */
export interface KeyInUse {
  readonly entry: Entry<Kind>;
  readonly certificates: readonly string[];
  readonly users: readonly ClusterNode[];
}

export function wrappingKeysOf(nodes: readonly ClusterNode[]): string[] {
  return nodes.map(({ wrappingKey }) => wrappingKey);
}

/** Whether the edit can change a key, or which nodes use one. */
export function concernsKeys({ kind }: Edit): boolean {
  return kind === 'nodes' || KINDS_WITH_KEYS.includes(kind as Kind);
}

/** The certificate that goes with each private key of the resource. */
export function certificatesWithKeys({ kind, value }: Edit): string[] {
  if (value === undefined || !KINDS_WITH_KEYS.includes(kind as Kind)) {
    return [];
  }
  if (kind === 'localCertificates') {
    return [(value as LocalCertificate).certificate];
  }
  const certificates: string[] = [];
  mapPemKeys(kind as Kind, value, (key, path) => {
    const parent = path.slice(0, -1);
    certificates.push(valueAt(value, [...parent, 'certificate']) as string);
    return key;
  });
  return certificates;
}

/** Names a key by its public half, so that it stays the same key in a renewed certificate or in another resource. */
export function keyIdOf(certificate: string): string {
  let named: string | Buffer = certificate;
  try {
    named = parseCertificates(certificate)[0]?.publicKey.export({ type: 'spki', format: 'der' }) ?? named;
  } catch {
    // A directory's client certificate need only be readable by OpenSSL, and its text then names the key.
  }
  return createHash('sha256').update(named).digest('hex');
}

/**
 * A node uses its own certificates, and the shared EAP certificate unless it has its own. Every node uses the keys for
 * RadSec and for directories.
 */
export function keysInUse(state: State): KeyInUse[] {
  const nodes = state.list('nodes');
  const ownEap = state.list('localCertificates').filter(({ use }) => use.includes('eap'));
  const withOwn = new Set(ownEap.map(({ node }) => node?.toLowerCase()));
  const sharing = nodes.filter(({ name }) => !withOwn.has(name.toLowerCase()));
  const sharedName = eapCertificateFor(state.configuration, '')?.name;
  const ifShared = (name: string): ClusterNode[] => (name === sharedName ? sharing : []);

  function usersOf({ kind, value }: Entry): ClusterNode[] {
    if (kind === 'localCertificates') {
      const { name, node } = value as LocalCertificate;
      return node === undefined ? ifShared(name) : [state.get('nodes', node) ?? []].flat();
    }
    if (kind === 'serverCertificate' || kind === 'deployment') {
      return ifShared(kind === 'deployment' ? RESERVED_NAMES.eap : RESERVED_NAMES.configured);
    }
    return nodes;
  }

  return KINDS_WITH_KEYS.flatMap((kind) => state.entries(kind))
    .map((entry) => ({ entry, certificates: certificatesWithKeys(entry), users: usersOf(entry) }))
    .filter(({ certificates }) => certificates.length > 0);
}
