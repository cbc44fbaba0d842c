import { z } from 'zod';
import { certificatesPem, name, privateKeyPem } from './fields.ts';

/** `certificate` is the leaf, then its intermediates. */
export const serverCertificate = z.strictObject({
  certificate: certificatesPem,
  key: privateKeyPem,
});

export const trustedCertificate = z.strictObject({
  name,
  certificate: certificatesPem,
  trustForEap: z.boolean().default(true),
  trustForRadsec: z.boolean().default(false),
});

export type ServerCertificate = z.output<typeof serverCertificate>;
export type TrustedCertificate = z.output<typeof trustedCertificate>;
