import { z } from 'zod';
import { groups, name, secret } from './fields.ts';

const addressOrPrefix = z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], {
  error: 'write an IP address or a prefix, such as 192.0.2.7 or 192.0.2.0/24',
});

export const networkDevice = z.strictObject({
  name,
  addresses: z.array(addressOrPrefix).min(1),
  secret: secret(),
  /** Also accepted, so that devices can move to a new secret one at a time. */
  previousSecret: secret().optional(),
  groups,
  /** False excuses only requests that carry no EAP. */
  requireMessageAuthenticator: z.boolean().default(true),
});

export type NetworkDevice = z.output<typeof networkDevice>;
