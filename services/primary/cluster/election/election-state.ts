import { z } from 'zod';
import type { Store } from '../../store/store.ts';

const NOTE = 'cluster';

const electionState = z.object({
  format: z.literal(1).default(1),
  /** The term of the store's latest revision, or 0 for none. */
  term: z.number().default(0),
  /** This primary was the leader of that term, so it has every change acknowledged in it. */
  wrote: z.boolean().default(false),
  /** The store was restored from a backup, so the operator accepts that it may be older than the nodes' revision. */
  restored: z.boolean().default(false),
});

/** The election state that a primary keeps in its own store. It is not replicated. */
export type ElectionState = z.output<typeof electionState>;

export function readElectionState(store: Store): ElectionState {
  return electionState.parse(JSON.parse(store.readNote(NOTE)?.toString() ?? '{}'));
}

function encode(fields: Partial<ElectionState>): Buffer {
  return Buffer.from(JSON.stringify(electionState.parse(fields)));
}

/** `publish` runs once the room for the note is reserved. */
export async function writeElectionState(
  store: Store,
  fields: Partial<ElectionState>,
  publish?: () => Promise<void>,
): Promise<void> {
  const next = encode(fields);
  await (next.equals(encode(readElectionState(store))) ? publish?.() : store.writeNote(NOTE, next, publish));
}

/** Has it stored with the next revision, so that a revision is never seen with another's term. Undefined withdraws it. */
export function stageElectionState(store: Store, fields: Partial<ElectionState> | undefined): void {
  store.stageNote(NOTE, fields && encode(fields));
}
