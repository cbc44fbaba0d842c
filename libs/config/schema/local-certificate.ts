import { z } from 'zod';
import { duration, name, secret } from './fields.ts';

export const CERTIFICATE_USES = ['eap', 'management'] as const;

/** A private key in PKCS#12, and its random password wrapped for each holder. Bytes are in base64. */
export const storedKey = z.strictObject({
  pkcs12: secret(z.string()),
  /** `holder` is a public wrapping key, in hexadecimal. */
  passwords: z.array(z.strictObject({ holder: z.string(), wrapped: secret(z.string()) })),
});

export const localCertificate = z.strictObject({
  name,
  /** PEM: the leaf, then its issuers as far as they were given. */
  certificate: z.string(),
  key: storedKey,
  use: z.array(z.enum(CERTIFICATE_USES)),
  /** Absent: every node. */
  node: name.optional(),
  origin: z.enum(['imported', 'selfSigned', 'requested', 'node']),
  allowWeak: z.boolean().optional(),
});

export const certificatePolicy = z.strictObject({
  fips: z.boolean().default(false),
  /**
   * Whether a node asks the responder that its EAP certificate names, and passes the answer on to clients.
   * The default is not stored, because a node of the first release refuses a revision that has this key.
   */
  ocspStapling: z.boolean().optional().meta({ default: true }),
  warnBeforeExpiry: duration.default('30d'),
  /** Longer, since every client needs a new certificate by then. */
  warnBeforeCaExpiry: duration.default('90d'),
});

export type CertificatePurpose = (typeof CERTIFICATE_USES)[number];
export type StoredKey = z.output<typeof storedKey>;
export type LocalCertificate = z.output<typeof localCertificate>;
