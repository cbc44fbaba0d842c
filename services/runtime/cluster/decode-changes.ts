import { setImmediate } from 'node:timers/promises';
import { fromBinary } from '@bufbuild/protobuf';
import { RevisionRecordSchema, type StoredChange } from '#api';
import { type Change, KINDS, type Kind } from '#config';
import { withoutWrappingMark } from '#keystore';
import { tryDecodeJson } from '#nats';

function isKind(kind: string): kind is Kind {
  return Object.hasOwn(KINDS, kind);
}

/** An unknown key is refused and never ignored, because it may be a restriction that a later release added. */
function decodeChange({ kind, name, valueJson, position }: StoredChange): Change {
  if (!isKind(kind)) {
    throw new Error(`this release does not know the kind "${kind}"; upgrade this node`);
  }
  if (valueJson === '') {
    return { kind, name };
  }
  const value = tryDecodeJson(KINDS[kind].schema, withoutWrappingMark(valueJson));
  if (value === undefined) {
    throw new Error(`this release does not understand ${kind} "${name}"; upgrade this node`);
  }
  return { kind, name, value, position };
}

/** Gives way to the event loop between parts, so that a large revision delays no login. */
export async function decodeChanges(parts: readonly Uint8Array[]): Promise<Change[]> {
  const changes: Change[] = [];
  for (const part of parts) {
    if (changes.length > 0) {
      await setImmediate();
    }
    changes.push(...fromBinary(RevisionRecordSchema, part).changes.map(decodeChange));
  }
  return changes;
}
