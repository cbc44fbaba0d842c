// Secrets and names that are valid, and probably not what was meant.
import { definitionOf, doubtAboutUserName, KINDS, type Kind, mapMarkedFields, type Problem, type User } from '#config';
import { doubtAboutSecret } from '#text';
import { about, type Check } from './check.ts';

const WRITTEN_KINDS = (Object.keys(KINDS) as Kind[]).filter((kind) => !definitionOf(kind).internal);

function secretProblems(kind: Kind, name: string, value: unknown): Problem[] {
  const problems: Problem[] = [];
  mapMarkedFields(KINDS[kind].schema, value, (field, mark, path) => {
    const doubt = mark.secret && !mark.file && typeof field === 'string' ? doubtAboutSecret(field) : undefined;
    if (doubt) {
      problems.push(about(kind, name).warning(path, doubt.message, doubt.fix));
    }
    return field;
  });
  return problems;
}

function nameProblems({ name, password = name, ntHash }: User): Problem[] {
  const doubt = doubtAboutUserName(name, password === name && ntHash === undefined);
  return doubt ? [about('users', name).warning(['name'], doubt.message, doubt.fix)] : [];
}

/** Only what has changed, so that one edit does not read 100,000 users, or tell of passwords that they chose. */
export const literalTextCheck: Check = {
  reads: WRITTEN_KINDS,
  *problems(configuration, _now, previous) {
    for (const kind of WRITTEN_KINDS) {
      for (const { name, value } of configuration.changedSince(previous, kind)) {
        yield* kind === 'users' ? nameProblems(value as User) : [];
        yield* secretProblems(kind, name, value);
      }
    }
  },
};
