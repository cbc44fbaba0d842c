import { ldapts } from './ldapts.ts';

const PLACEHOLDER = /\{(\w+)\}/g;

/** Puts values into a filter's `{name}` places, escaped as RFC 4515 section 3 demands. */
export function fillFilter(template: string, values: Readonly<Record<string, string>>): string {
  return template.replace(PLACEHOLDER, (place, name: string) => {
    const value = values[name];
    return value === undefined ? place : ldapts().Filter.escape(value);
  });
}

/** What is wrong with a filter that may use these places, and must use one. */
export function filterProblem(template: string, places: readonly string[]): string | undefined {
  const used = [...template.matchAll(PLACEHOLDER)].map(([, name = '']) => name);
  const choices = places.map((place) => `{${place}}`).join(' or ');
  const unknown = used.find((name) => !places.includes(name));
  if (unknown !== undefined) {
    return `{${unknown}} stands for nothing here; use ${choices}`;
  }
  if (used.length === 0) {
    return `the filter would match the same entries for everyone; use ${choices}`;
  }
  if (!template.startsWith('(') || template.split('(').length !== template.split(')').length) {
    return 'the filter must be in parentheses, and each must be closed';
  }
  try {
    ldapts().FilterParser.parseString(template.replace(PLACEHOLDER, 'x'));
    return undefined;
  } catch (error) {
    return `this is not an LDAP filter: ${error instanceof Error ? error.message : error}`;
  }
}
