import { z } from 'zod';
import { certificatesPem, name, privateKeyPem } from './fields.ts';
import { crlSettings, ocspSettings } from './revocation.ts';

/** `certificate` is the leaf, then its issuers. */
export const serverCertificate = z.strictObject({
  certificate: certificatesPem,
  key: privateKeyPem,
  allowWeak: z.boolean().optional(),
});

export const trustedCertificate = z.strictObject({
  name,
  certificate: certificatesPem,
  trustForEap: z.boolean().default(true),
  /** It may have the subject of another, as a CA's next certificate does. */
  rollover: z.boolean().optional(),
  allowWeak: z.boolean().optional(),
  trustForRadsec: z.boolean().default(false),
  /** The only names for which it vouches. Absent: any. */
  identities: z.array(z.string().min(1).max(1024)).min(1).max(256).optional(),
  /** No chain through it passes, whatever else is trusted. */
  distrust: z.boolean().optional(),
  crl: crlSettings.optional(),
  ocsp: ocspSettings.optional(),
});

export type ServerCertificate = z.output<typeof serverCertificate>;
export type TrustedCertificate = z.output<typeof trustedCertificate>;
