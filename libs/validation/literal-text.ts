// Secrets and names that are valid, and probably not what was meant.
import { definitionOf, doubtAboutUserName, KINDS, type Kind, mapMarkedFields, type Problem, type User } from '#config';
import { type Doubt, doubtAboutSecret } from '#text';
import { about, type Check } from './check.ts';

const WRITTEN_KINDS = (Object.keys(KINDS) as Kind[]).filter((kind) => !definitionOf(kind).internal);

function doubtAt(kind: Kind, name: string, path: Problem['path'], doubt: Doubt | undefined): Problem[] {
  return doubt ? [about(kind, name).warning(path, doubt.message, doubt.fix)] : [];
}

function secretProblems(kind: Kind, value: object): Problem[] {
  const name = 'name' in value ? String(value.name) : '';
  const problems: Problem[] = [];
  mapMarkedFields(KINDS[kind].schema, value, (field, mark, path) => {
    const isSecretText = mark.secret && !mark.file && typeof field === 'string';
    problems.push(...doubtAt(kind, name, path, isSecretText ? doubtAboutSecret(field) : undefined));
    return field;
  });
  return problems;
}

/** Walking the schema for each of 100,000 imported users would hold up logins. */
function userProblems({ name, password, ntHash }: User): Problem[] {
  const ofName = doubtAboutUserName(name, (password ?? name) === name && ntHash === undefined);
  const ofPassword = password === undefined ? undefined : doubtAboutSecret(password);
  return ofName || ofPassword
    ? [...doubtAt('users', name, ['name'], ofName), ...doubtAt('users', name, ['password'], ofPassword)]
    : [];
}

/** Only what has changed, so that one edit does not read 100,000 users, or tell of passwords that they chose. */
export const literalTextCheck: Check = {
  reads: WRITTEN_KINDS,
  problems: (configuration, _now, previous) =>
    WRITTEN_KINDS.flatMap((kind) =>
      configuration
        .beyond(previous, kind)
        .flatMap((value) => (kind === 'users' ? userProblems(value as User) : secretProblems(kind, value)))
        .sort((one, other) => Number(one.name > other.name) - Number(one.name < other.name)),
    ),
};
