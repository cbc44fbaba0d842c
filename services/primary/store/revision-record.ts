import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import type { z } from 'zod';
import { type AuditEntry, RevisionRecordSchema, type StoredChange } from '#api';
import { KINDS } from '#config';
import { hasWrappingMark } from '#keystore';
import { paced } from '../pace.ts';
import { PRIVATE_KINDS } from './private-kinds.ts';
import type { Edit, StoredKind } from './state.ts';

const CHANGES_PER_PART = 500;
const BYTES_PER_PART = 256 * 1024;
const DEFINITIONS: Readonly<Record<StoredKind, { schema: z.ZodType }>> = { ...KINDS, ...PRIVATE_KINDS };

export interface CommittedRevision {
  readonly number: number;
  /** Absent from a store's base, which is the sum of many revisions. */
  readonly audit?: AuditEntry;
  readonly edits: readonly Edit[];
}

/** The record is intact, but holds something that this release does not understand. */
export class UnknownContentError extends Error {}

/** Encodes in parts of a bounded size, so that neither encoding nor sending a large revision blocks the event loop. */
export async function encodeRevision({ number, audit, edits }: CommittedRevision): Promise<Uint8Array[]> {
  const parts: Uint8Array[] = [];
  let part = create(RevisionRecordSchema, { number, audit, changeCount: edits.length });
  let bytes = 0;
  for await (const { kind, name, value, position = 0, fromFile = false } of paced(edits)) {
    if (part.changes.length === CHANGES_PER_PART || bytes > BYTES_PER_PART) {
      parts.push(toBinary(RevisionRecordSchema, part));
      part = create(RevisionRecordSchema);
      bytes = 0;
    }
    const valueJson = JSON.stringify(value) ?? '';
    part.changes.push({ $typeName: 'eapwarden.v1.StoredChange', kind, name, valueJson, position, fromFile });
    bytes += valueJson.length;
  }
  return [...parts, toBinary(RevisionRecordSchema, part)];
}

function isStoredKind(kind: string): kind is StoredKind {
  return Object.hasOwn(DEFINITIONS, kind);
}

/** The parser's own error would quote the text, which may hold a secret. */
function parseJson(text: string, resource: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error(`${resource} is not JSON`);
  }
}

/** Parsing with the schema gives defaults to the keys added since the record was written. */
function decodeChange({ kind, name, valueJson, position, fromFile }: StoredChange): Edit {
  if (!isStoredKind(kind)) {
    throw new UnknownContentError(`it has resources of the unknown kind "${kind}"`);
  }
  if (valueJson === '') {
    return { kind, name };
  }
  const parsed = DEFINITIONS[kind].schema.safeParse(parseJson(valueJson, `${kind} "${name}"`));
  if (!parsed.success) {
    throw new UnknownContentError(`${kind} "${name}" is not understood: ${parsed.error.issues[0]?.message}`);
  }
  return { kind, name, value: parsed.data, position, fromFile };
}

/** Leaves out the copies that are wrapped for nodes, because the restricted section has those resources whole. */
export async function decodeRevision(parts: Iterable<Uint8Array>): Promise<CommittedRevision> {
  let first: { number: number; changeCount: number; audit?: AuditEntry } | undefined;
  const edits: Edit[] = [];
  let count = 0;
  for await (const bytes of paced(parts)) {
    const part = fromBinary(RevisionRecordSchema, bytes);
    first ??= part;
    count += part.changes.length;
    edits.push(...part.changes.filter(({ valueJson }) => !hasWrappingMark(valueJson)).map(decodeChange));
  }
  if (first?.changeCount !== count) {
    throw new Error('part of a revision is missing');
  }
  return { number: first.number, audit: first.audit, edits };
}
