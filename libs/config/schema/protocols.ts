import { z } from 'zod';
import { duration } from './fields.ts';

/** Further tries at the password within one login. */
export const retries = z.int().min(0).max(10).default(0);

const resumption = {
  sessionResume: duration.optional(),
  sessionTickets: duration.optional(),
};

const eapTls = z.strictObject(resumption);

const peap = z
  .strictObject({
    inner: z
      .array(z.enum(['eapMschapv2', 'eapGtc', 'eapTls']))
      .min(1)
      .default(['eapMschapv2']),
    versions: z
      .array(z.literal([0, 1]))
      .min(1)
      .default([0, 1]),
    cryptobinding: z.enum(['off', 'optional', 'required']).default('optional'),
    ...resumption,
    fastReconnect: z.boolean().default(false),
    retries,
  })
  .refine((value) => value.cryptobinding !== 'required' || value.versions.includes(0), {
    path: ['cryptobinding'],
    error: 'cryptobinding exists only in PEAP version 0; add 0 to versions',
  })
  .refine((value) => !value.fastReconnect || (value.sessionResume ?? value.sessionTickets) !== undefined, {
    path: ['fastReconnect'],
    error: 'fast reconnect needs a session to resume; add sessionResume, such as 2h',
  });

const eapTtls = z.strictObject({
  inner: z
    .array(z.enum(['pap', 'mschapv2', 'eapMschapv2', 'eapGtc']))
    .min(1)
    .default(['pap', 'mschapv2', 'eapMschapv2']),
  ...resumption,
  retries,
});

export const protocols = z.strictObject({
  pap: z.strictObject({}).optional(),
  mab: z.strictObject({}).optional(),
  eapMd5: z.strictObject({}).optional(),
  leap: z.strictObject({}).optional(),
  eapGtc: z.strictObject({ retries }).optional(),
  eapMschapv2: z.strictObject({ retries }).optional(),
  eapTls: eapTls.optional(),
  peap: peap.optional(),
  eapTtls: eapTtls.optional(),
});

/** Strongest first: the order of the offer when a service names no preferred method. */
export const EAP_METHOD_NAMES = ['eapTls', 'peap', 'eapTtls', 'eapMschapv2', 'leap', 'eapMd5', 'eapGtc'] as const;

export type Protocols = z.output<typeof protocols>;
export type ProtocolName = keyof Protocols;
export type EapMethodName = (typeof EAP_METHOD_NAMES)[number];
