import { fitIdentity } from '#accounting';
import { type Configuration, resourceKey } from '#config';
import type { Edit } from '../store/state.ts';
import { identityOf, type Session } from './session.ts';

/** As a session holds it, since a Class has room for only so much of a name. */
export function identityKey(name: string): string {
  return resourceKey('users', fitIdentity(name));
}

/** Picks the sessions of the users whom these edits have disabled. Undefined if they disabled nobody. */
export function ofNewlyDisabled(
  before: Configuration,
  after: Configuration,
  edits: readonly Edit[],
): ((session: Session) => boolean) | undefined {
  const isNewlyDisabled = ({ kind, name }: Edit): boolean =>
    kind === 'users' && after.get('users', name)?.disabled === true && before.get('users', name)?.disabled === false;
  const names = new Set(edits.filter(isNewlyDisabled).map(({ name }) => identityKey(name)));
  // A directory may hold someone else of the same name.
  return names.size === 0
    ? undefined
    : (session) => session.login?.internalUser !== false && names.has(identityKey(identityOf(session) ?? ''));
}
