export const ExitStatus = { done: 0, failed: 1, wrongUsage: 2, outcomeUnknown: 3 } as const;

/** The command line itself is wrong, as opposed to what it asked for being refused. */
export class UsageError extends Error {}

/** The command failed, but its change may have been made. */
export class UnconfirmedError extends Error {}
