import { asList, asMapping, type Mapping } from './json-schema.ts';

export function describeCondition(condition: unknown): string {
  const parts = Object.entries(asMapping(condition)).map(([key, value]) => {
    if (key === 'any') {
      const choices = asList(value).map(describeCondition);
      return `(${choices.map((choice) => (choice.includes(' and ') ? `(${choice})` : choice)).join(' or ')})`;
    }
    return key === 'not' ? `not (${describeCondition(value)})` : `${key} is ${asList(value).join(' or ')}`;
  });
  return parts.join(' and ') || 'always';
}

export function describeEffect(rule: Mapping): string {
  const { vlan, attributes } = asMapping(rule.permit);
  const grants = [...(vlan === undefined ? [] : [`VLAN ${vlan}`]), ...Object.keys(asMapping(attributes))];
  return rule.deny ? 'Deny' : ['Permit', ...grants].join(' · ');
}
