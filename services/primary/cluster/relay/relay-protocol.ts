// A change made at a standby is a transaction on the active primary. The active primary blocks other writes, while the
// standby plans the change and sends the edits. So a plan runs once, and against the very state that it applies to.
import { z } from 'zod';

/** Takes a `relayAuthor`, and returns a `relayTransaction` once earlier writes have finished. */
export const BEGIN_TOPIC = 'write begin';
/**
 * The next three topics take the transaction's id. Here a piece of the edits follows it, or nothing, as a keepalive.
 */
export const PART_TOPIC = 'write part';
/** Returns a `commitResult`. */
export const COMMIT_TOPIC = 'write commit';
export const ABANDON_TOPIC = 'write abandon';

export const TRANSACTION_ID_BYTES = 16;

export const relayAuthor = z.object({
  actor: z.string(),
  address: z.string(),
  action: z.string(),
  detail: z.string().optional(),
});

export const relayTransaction = z.object({
  id: z.hex(),
  position: z.object({ term: z.number(), revision: z.number() }),
});
/** The answer to a commit: the number of the new revision, or why the outcome is unknown. An error is a refusal. */
export const commitResult = z.union([z.uint32(), z.object({ unknown: z.string() })]);

export type RelayTransaction = z.output<typeof relayTransaction>;
