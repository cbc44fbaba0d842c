import { create } from '@bufbuild/protobuf';
import {
  type Difference,
  DifferenceSchema,
  type FieldDifference,
  FieldDifferenceSchema,
  ResourceDifferenceSchema,
} from '#api';
import { formatPath, isUnchangedMarker, redactSecrets } from '#config';
import { paced } from '../pace.ts';
import { isPrivateKind, PRIVATE_KINDS } from '../store/private-kinds.ts';
import type { Edit, State } from '../store/state.ts';

const FIELDS_PER_RESOURCE = 100;
const VALUE_CHARACTERS = 200;

/** Each field's value as JSON, by path. */
type Fields = Map<string, { readonly json: string; readonly secret: boolean }>;

function redact({ kind, value }: Edit): unknown {
  if (!isPrivateKind(kind)) {
    return redactSecrets(kind, value);
  }
  const hidden = PRIVATE_KINDS[kind].secrets.map((key) => [key, { unchanged: true }]);
  return { ...(value as object), ...Object.fromEntries(hidden) };
}

function hasParts(value: unknown): value is Record<string, unknown> {
  if (Array.isArray(value)) {
    return value.some((item) => typeof item === 'object');
  }
  return typeof value === 'object' && value !== null && Object.keys(value).length > 0;
}

function collect(value: unknown, redacted: unknown, path: (string | number)[], fields: Fields): void {
  if (hasParts(value) && !isUnchangedMarker(redacted)) {
    for (const [key, part] of Object.entries(value)) {
      const step = Array.isArray(value) ? Number(key) : key;
      collect(part, (redacted as Record<string, unknown>)[key], [...path, step], fields);
    }
  } else if (value !== undefined) {
    const secret = isUnchangedMarker(redacted) || (Array.isArray(redacted) && redacted.some(isUnchangedMarker));
    fields.set(formatPath(path), { json: JSON.stringify(value), secret });
  }
}

function fieldsOf(resource: Edit | undefined): Fields {
  const fields: Fields = new Map();
  if (resource?.value !== undefined) {
    collect(resource.value, redact(resource), [], fields);
  }
  return fields;
}

function shorten(json = ''): string {
  return json.length > VALUE_CHARACTERS ? `${json.slice(0, VALUE_CHARACTERS)}…` : json;
}

function changedFields(old: Edit | undefined, next: Edit): FieldDifference[] {
  const [before, after] = [fieldsOf(old), fieldsOf(next)];
  if (old) {
    for (const [fields, resource] of [[before, old] as const, [after, next] as const]) {
      fields.set('(position)', { json: String(resource.position), secret: false });
      fields.set('(from --config)', { json: String(resource.fromFile ?? false), secret: false });
    }
  }
  const changed = [...new Set([...before.keys(), ...after.keys()])].filter(
    (path) => before.get(path)?.json !== after.get(path)?.json && (old || path !== 'name'),
  );
  return changed.slice(0, FIELDS_PER_RESOURCE).map((path) => {
    const [was, is] = [before.get(path), after.get(path)];
    const shown =
      was?.secret || is?.secret ? { secret: true } : { before: shorten(was?.json), after: shorten(is?.json) };
    return create(FieldDifferenceSchema, { path, ...shown });
  });
}

/** The record of key users only follows from the other edits. */
function isShown({ kind }: Edit): boolean {
  return kind !== 'keyWrapping';
}

/** The diff that the edits would make to `state`, with secrets hidden. It lists resources up to `lineBudget` lines. */
export async function describeEdits(state: State, edits: readonly Edit[], lineBudget: number): Promise<Difference> {
  const difference = create(DifferenceSchema);
  let lines = 0;
  for await (const edit of paced(edits.filter(isShown))) {
    const old = state.entry(edit.kind, edit.name);
    const action = edit.value === undefined ? 'remove' : old ? 'update' : 'add';
    difference[({ add: 'added', update: 'updated', remove: 'removed' } as const)[action]]++;
    if (lines < lineBudget) {
      const fields = action === 'remove' ? [] : changedFields(old, edit);
      difference.resources.push(create(ResourceDifferenceSchema, { kind: edit.kind, name: edit.name, action, fields }));
      lines += 1 + fields.length;
    }
  }
  return difference;
}
