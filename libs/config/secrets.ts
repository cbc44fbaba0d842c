import { isDeepStrictEqual } from 'node:util';
import { formatPath } from './problem.ts';
import { KINDS, type Kind } from './schema/index.ts';
import { isMapping, mapMarkedFields, type Path, valueAt } from './schema-walk.ts';

/** Stands for a secret wherever a resource is shown, and means "keep the stored one" when it comes back. */
export function isUnchangedMarker(value: unknown): boolean {
  return isMapping(value) && value.unchanged === true && Object.keys(value).length === 1;
}

export function redactSecrets(kind: Kind, value: unknown): unknown {
  return mapMarkedFields(KINDS[kind].schema, value, (field, mark) => (mark.secret ? { unchanged: true } : field));
}

export class MissingSecretError extends Error {
  readonly path: Path;

  constructor(kind: Kind, value: unknown, path: Path) {
    const name = valueAt(value, ['name']);
    const resource = typeof name === 'string' ? `${kind} ${JSON.stringify(name)}` : kind;
    super(`${resource}, ${formatPath(path)}: is marked unchanged, but no value is stored; give the secret itself`);
    this.path = path;
  }
}

/** Throws a MissingSecretError if a marker has nothing to stand for. `stored` is the stored resource's value. */
export function restoreSecrets(kind: Kind, value: unknown, stored: unknown): unknown {
  return mapMarkedFields(KINDS[kind].schema, value, (field, mark, path) => {
    if (!mark.secret || !isUnchangedMarker(field)) {
      return field;
    }
    const secret = counterpart(value, stored, path);
    if (typeof secret !== 'string') {
      throw new MissingSecretError(kind, value, path);
    }
    return secret;
  });
}

/**
 * The secrets that `given` marks unchanged while it changes where they are sent, each with the keys that changed.
 * Whoever may edit a resource could otherwise have a secret that they may not read sent to them.
 */
export function redirectedSecrets(
  kind: Kind,
  given: unknown,
  parsed: unknown,
  stored: unknown,
): { path: Path; keys: string[] }[] {
  const found: { path: Path; keys: string[] }[] = [];
  mapMarkedFields(KINDS[kind].schema, given, (field, { sentBy = [] }, path) => {
    const keys = sentBy.filter((key) => {
      const sibling = [...path.slice(0, -1), key];
      return !isDeepStrictEqual(valueAt(parsed, sibling), counterpart(parsed, stored, sibling));
    });
    if (isUnchangedMarker(field) && keys.length > 0) {
      found.push({ path, keys });
    }
    return field;
  });
  return found;
}

const ITEM_IDENTIFIERS = ['name', 'index'];

/** Items of a list pair up by their identifier, so that reordering a list cannot swap its secrets. */
function counterpart(value: unknown, stored: unknown, [step, ...rest]: Path): unknown {
  if (step === undefined) {
    return stored;
  }
  const item = valueAt(value, [step]);
  const identifier = ITEM_IDENTIFIERS.find((key) => valueAt(item, [key]) !== undefined);
  const storedItem =
    Array.isArray(stored) && identifier
      ? stored.find((other) => valueAt(other, [identifier]) === valueAt(item, [identifier]))
      : valueAt(stored, [step]);
  return counterpart(item, storedItem, rest);
}
