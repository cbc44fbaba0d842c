import { z } from 'zod';
import type { LoginRecord } from '#events';

const LAST_DATE_MS = 8.64e15;
const text = z.string().nullable();

/** What the history files, searches and counts by. A later release may add fields, reasons and methods. */
const usableRecord = z.object({
  endedAt: z.number().min(0).max(LAST_DATE_MS),
  event: z.object({
    id: z.string().regex(/^[0-9a-f]{24}$/),
    outcome: z.string(),
    reason: text,
    identity: text,
    outerIdentity: text,
    method: text,
    innerMethod: text,
    station: text,
    networkDevice: z.string(),
    deviceAddress: z.string(),
    node: z.string(),
    durationMs: z.number(),
  }),
  steps: z.array(z.object({ atMs: z.number(), text: z.string(), via: z.string().optional() })),
});

/** Undefined for a record that would make the history fail, for every login after it too. */
export function readQueuedLogin(bytes: Uint8Array): LoginRecord | undefined {
  try {
    const record: LoginRecord = JSON.parse(Buffer.from(bytes).toString());
    return usableRecord.safeParse(record).success ? record : undefined;
  } catch {
    return undefined;
  }
}
