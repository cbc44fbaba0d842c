import { z } from 'zod';
import { name } from './fields.ts';

/** 32 bytes, in hexadecimal. */
const publicKey = z.string().regex(/^[0-9a-f]{64}$/);

/** A member of the deployment. A standalone server is the only member of its own. */
export const node = z.strictObject({
  name,
  role: z.enum(['standalone', 'primary', 'runtime']),
  wrappingKey: publicKey,
  signingKey: publicKey,
  joined: z.iso.datetime(),
  /** It joined with the reusable token, so it leaves the list once it has been silent for long. */
  ephemeral: z.boolean(),
});

export type ClusterNode = z.output<typeof node>;
export type NodeRole = ClusterNode['role'];
