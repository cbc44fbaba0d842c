// The messages with which primaries exchange their sign-ins.
import { z } from 'zod';
import { accountRecord } from './account-record.ts';

/** Asks for the records that changed after a cursor. */
export const PULL_TOPIC = 'sign-in-pull';
/** Hands over one record. */
export const PUSH_TOPIC = 'sign-in-push';
/** Announces the endings of one record. */
export const ENDED_TOPIC = 'sign-in-ended';

/** A cursor from another view starts again at the beginning. */
export const cursor = z.object({ view: z.string(), change: z.number() });

export const page = z.object({
  records: z.array(accountRecord),
  next: cursor,
  more: z.boolean(),
  epoch: z.string().regex(/^[0-9a-f]{16}$/),
  revision: z.number(),
});

export type Cursor = z.output<typeof cursor>;
export type Page = z.output<typeof page>;

export const START: Cursor = { view: '', change: 0 };
