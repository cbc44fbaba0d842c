import { z } from 'zod';
import { duration } from './fields.ts';

/** Whether a node may download from this address. */
export function isHttpUrl(text: string): boolean {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return (url?.protocol === 'http:' || url?.protocol === 'https:') && url.username === '' && url.password === '';
}

const httpUrl = z
  .string()
  .max(2048)
  .refine(isHttpUrl, 'write an http:// or https:// address, with no user name or password');

/** A duration is a grace period. */
const whenUnavailable = z
  .string()
  .refine(
    (text) => text === 'reject' || text === 'accept' || duration.safeParse(text).success,
    'write reject, accept, or a grace period such as 4h',
  );

export const crlSettings = z
  .strictObject({
    url: z.union([httpUrl, z.array(httpUrl).min(1).max(16)]).optional(),
    every: duration.optional(),
    beforeExpiry: duration.optional(),
    retry: duration.default('5m'),
    timeout: duration.default('1m'),
    maxMegabytes: z.int().min(1).max(1024).default(64),
    whenUnavailable: whenUnavailable.default('reject'),
    warnBefore: duration.optional(),
    deltas: z.boolean().default(true),
    deltaUrl: httpUrl.optional(),
  })
  .refine(({ every, beforeExpiry }) => !(every && beforeExpiry), {
    path: ['beforeExpiry'],
    error: 'choose either every or beforeExpiry',
  })
  .refine(({ url, deltas, deltaUrl }) => !deltaUrl || (deltas && [url].flat().length === 1), {
    path: ['deltaUrl'],
    error: 'deltaUrl needs a single url, and deltas left on',
  });

export const ocspSettings = z.strictObject({
  url: httpUrl,
  timeout: duration.default('2s'),
  retry: duration.default('10s'),
  cacheFor: duration.default('10m'),
  requireNonce: z.boolean().default(false),
  whenUnavailable: whenUnavailable.optional(),
});

export type CrlSettings = z.output<typeof crlSettings>;
export type OcspSettings = z.output<typeof ocspSettings>;
