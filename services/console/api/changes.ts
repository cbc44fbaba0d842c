// The same test as in libs/api/outcome.ts, which the console may not import.

export const OUTCOME_TRAILER = 'eapwarden-outcome';

const CHANGES_NOTHING = /^(Get|List|Search|Follow|Export|Upload|Test|Simulate|Sign|Backup|Issue)/;

export function mayChangeSomething(method: { name: string }, request: object): boolean {
  const { dryRun, options } = request as { dryRun?: boolean; options?: { dryRun?: boolean } };
  return !CHANGES_NOTHING.test(method.name) && dryRun !== true && options?.dryRun !== true;
}
