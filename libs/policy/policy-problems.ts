import { isDeepStrictEqual } from 'node:util';
import type { AccessService, Condition, Configuration, Problem } from '#config';
import { fold, textMatcher } from '#text';
import { didYouMean, Findings } from './findings.ts';
import { Policy } from './policy.ts';

interface Candidate {
  readonly name: string;
  readonly when?: Condition | undefined;
}

/** For an attribute of a condition: the values that it can take in this configuration, and what they are. */
type Possibilities = Record<string, { readonly values: string[]; readonly noun: string }>;

/** The first earlier candidate that asks for nothing beyond what this one asks for. */
function shadowOf(candidate: Candidate, earlier: Candidate[]): Candidate | undefined {
  return earlier.find(({ when = {} }) =>
    Object.entries(when).every(([attribute, value]) => isDeepStrictEqual(value, candidate.when?.[attribute])),
  );
}

function checkReachable(candidates: Candidate[], index: number, noun: string, findings: Findings): void {
  const candidate = candidates[index];
  const shadow = candidate && shadowOf(candidate, candidates.slice(0, index));
  if (shadow) {
    findings.warning(
      `the ${noun} "${candidate.name}" is never reached, because "${shadow.name}" comes first and matches all that it does`,
      `move it above "${shadow.name}"`,
    );
  }
}

function checkPossible(condition: Condition | undefined, possibilities: Possibilities, findings: Findings): void {
  if (!condition) {
    return;
  }
  for (const [attribute, { values, noun }] of Object.entries(possibilities)) {
    for (const [pattern, here] of findings.at(attribute).each<unknown>(condition[attribute] ?? [])) {
      if (!values.some(textMatcher([`${pattern}`]))) {
        here.warning(`"${pattern}" matches no ${noun}`, didYouMean(`${pattern}`, values));
      }
    }
  }
  checkPossible(condition.not, possibilities, findings.at('not'));
  for (const [choice, here] of findings.at('any').each(condition.any ?? [])) {
    checkPossible(choice, possibilities, here);
  }
}

function checkRules(service: AccessService, possibilities: Possibilities, findings: Findings): void {
  if (!service.rules.some((rule) => rule.permit)) {
    findings.warning('no rule permits anyone, so every login is rejected', 'add one: { name: everyone, permit: {} }');
  }
  const names = new Set<string>();
  for (const [index, rule] of service.rules.entries()) {
    if (names.has(fold(rule.name))) {
      findings.at(index, 'name').error(`two rules are named "${rule.name}"`, 'rename one, so that the log tells which');
    }
    names.add(fold(rule.name));
    checkReachable(service.rules, index, 'rule', findings.at(index));
    checkPossible(rule.when, possibilities, findings.at(index, 'when'));
  }
}

export function policyProblems(configuration: Configuration): Problem[] {
  const problems = [...new Policy(configuration).problems];
  const devices = configuration.list('networkDevices');
  const possibilities: Possibilities = {
    device: { values: devices.map(({ name }) => name), noun: 'network device' },
    deviceGroup: { values: [...new Set(devices.flatMap(({ groups }) => groups))], noun: "network device's group" },
  };
  const services = configuration.list('accessServices');
  for (const [index, service] of services.entries()) {
    const findings = new Findings(problems, 'accessServices', service.name);
    checkReachable(services, index, 'service', findings);
    checkPossible(service.when, possibilities, findings.at('when'));
    checkRules(service, possibilities, findings.at('rules'));
  }
  return problems;
}
