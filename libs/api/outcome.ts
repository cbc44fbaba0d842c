import type { DescMethod } from '@bufbuild/protobuf';

/** Sent with every error, as "refused" or "unknown". An error without it may come from the network or from a proxy. */
export const OUTCOME_TRAILER = 'eapwarden-outcome';
export const UNKNOWN_OUTCOME_ADVICE = 'It may yet take effect; see "eapwarden history"';

const CHANGES_NOTHING = /^(Get|List|Search|Follow|Export|Upload|Test|Simulate|Sign|Backup|Issue)/;

export function isDryRun(request: object): boolean {
  const { dryRun, options } = request as { dryRun?: boolean; options?: { dryRun?: boolean } };
  return dryRun === true || options?.dryRun === true;
}

/** Whether it matters that nobody knows if the server carried this call out. */
export function mayChangeSomething(method: DescMethod, request: object): boolean {
  return !CHANGES_NOTHING.test(method.name) && !isDryRun(request);
}
