import { join } from 'node:path';
import { fromBinary } from '@bufbuild/protobuf';
import { type LogChunk, type LogHead, RevisionRecordSchema, type StoredChange } from '#api';
import { type ClusterKeys, NodeKey, openPemKey, openStoredKey } from '#keystore';
import {
  decodeUnverifiedHead,
  decryptChunks,
  openKeys,
  type Section,
} from '../../../libs/nats/revision-stream-format.ts';
import type { LabNats } from '../peers/nats.ts';
import type { LabServer } from './server.ts';

export async function keyOf(node: LabServer): Promise<NodeKey> {
  return (await NodeKey.read(join(node.dataDir, 'node.key'))) as NodeKey;
}

export interface StreamCopy {
  readonly heads: LogHead[];
  /** Every key that the stream hands to this node key. */
  keysFor(nodeKey: NodeKey): { secrets: Uint8Array[]; ring: ClusterKeys | undefined };
  /** Undefined if none of the secrets decrypts it. */
  open(head: LogHead, section: Section, secrets: Uint8Array[]): StoredChange[] | undefined;
}

/** Copies the revision stream, to show what the holder of a node's key can decrypt. */
export async function copyStream(nats: LabNats): Promise<StreamCopy> {
  const messages = await nats.stored(/REVISIONS/);
  const heads = messages
    .filter(({ subject }) => subject.includes('.head.'))
    .map(({ data }) => decodeUnverifiedHead(data));
  const bytesOf = ({ inline, sequence }: LogChunk): Uint8Array =>
    messages.find(({ seq }) => seq === sequence)?.data ?? inline;
  return {
    heads,
    keysFor(nodeKey) {
      const opened = heads.flatMap(({ keys }) => (keys && openKeys(keys, nodeKey)) ?? []);
      const secrets = opened.flatMap(({ sections, ring }) =>
        [sections.restricted ?? [], ring.keys.map(({ secret }) => secret)].flat(),
      );
      return { secrets, ring: opened.at(-1)?.ring };
    },
    open(head, section, secrets) {
      for (const secret of secrets) {
        try {
          const parts = decryptChunks(
            head[section].map(bytesOf),
            secret,
            head.position as NonNullable<LogHead['position']>,
            section,
          );
          return parts.flatMap((part) => fromBinary(RevisionRecordSchema, part).changes);
        } catch {
          // Another of the secrets may fit.
        }
      }
      return undefined;
    },
  };
}

function holdsKeyFor(opener: NodeKey, { kind, valueJson }: StoredChange): boolean {
  if (kind === 'localCertificates' && valueJson !== '') {
    try {
      return openStoredKey(JSON.parse(valueJson).key, opener).type === 'private';
    } catch {
      return false;
    }
  }
  const texts = valueJson.split('"');
  return texts.some((text) => openPemKey(text, opener).includes('PRIVATE KEY-----'));
}

/**
 * The resources, as `KIND` or `KIND/NAME`, whose private key this runtime node can take from the stream's revisions
 * from `since` on. With another `opener`, the reader has only the node's cluster keys.
 */
export async function privateKeysOpenTo(
  nats: LabNats,
  node: LabServer,
  { since = 0, opener }: { since?: number; opener?: NodeKey } = {},
): Promise<string[]> {
  const [stream, nodeKey] = await Promise.all([copyStream(nats), keyOf(node)]);
  const { secrets } = stream.keysFor(nodeKey);
  const heads = stream.heads.filter(({ position }) => (position?.revision ?? 0) >= since);
  const shared = heads.map((head) => stream.open(head, 'shared', secrets));
  if (shared.at(-1) === undefined) {
    throw new Error('the node cannot read the latest revision');
  }
  const changes = [...shared, ...heads.map((head) => stream.open(head, 'restricted', secrets))].flatMap(
    (of) => of ?? [],
  );
  const opened = changes.filter((change) => holdsKeyFor(opener ?? nodeKey, change));
  return [...new Set(opened.map(({ kind, name }) => (name === '' ? kind : `${kind}/${name}`)))].sort();
}
