// An account and a group each have several names. The form of a pattern says which of them it means.
import { distinguishedNameMatcher, textMatcher } from '#text';
import type { LoginFacts } from './facts.ts';
import { macMatcher } from './mac-patterns.ts';

export function hasRealm(name: string): boolean {
  return /[@\\]/.test(name);
}

/** A distinguished name, a SID, or `DOMAIN\name`. */
export function isGroupId(pattern: string): boolean {
  return /[=\\]|^S-1-/i.test(pattern);
}

/** Only a pattern that has a realm sees the names that have one, so that `*corp*` does not match all of CORP. */
export function identityMatcher(
  patterns: readonly string[],
): (facts: Pick<LoginFacts, 'identity' | 'otherNames' | 'method'>) => boolean {
  const matches = textMatcher(patterns);
  const matchesWithRealm = textMatcher(patterns.filter(hasRealm));
  const matchesMac = macMatcher(patterns);
  return ({ identity, otherNames = [], method }) =>
    (method === 'mab' ? matchesMac(identity) : matches(identity)) ||
    otherNames.some((name) => (hasRealm(name) ? matchesWithRealm(name) : matches(name)));
}

export function groupMatcher(patterns: readonly string[]): (facts: Pick<LoginFacts, 'groups' | 'groupIds'>) => boolean {
  const matches = textMatcher(patterns);
  const byDn = patterns.filter((pattern) => pattern.includes('='));
  const matchesDn = distinguishedNameMatcher(byDn);
  const matchesId = textMatcher(patterns.filter((pattern) => isGroupId(pattern) && !byDn.includes(pattern)));
  const isDn = (text: string): boolean => /^[\w.-]+ *=/.test(text);
  return ({ groups, groupIds = [] }) =>
    groups.some(matches) || groupIds.some((id) => (isDn(id) ? matchesDn(id) : matchesId(id)));
}
