import { z } from 'zod';
import { name, storedKey } from '#config';
import { CLUSTER_KINDS } from './cluster-kinds.ts';

export const ROLES = ['viewer', 'operator', 'owner'] as const;
export type Role = (typeof ROLES)[number];

/**
 * Resources that are part of revisions, but that only primaries see. No runtime node, YAML file or rollback includes
 * them.
 */
export const PRIVATE_KINDS = {
  admins: {
    schema: z.strictObject({ name, role: z.enum(ROLES), passwordHash: z.string().optional(), disabled: z.boolean() }),
    secrets: ['passwordHash'],
  },
  tokens: {
    schema: z.strictObject({
      name,
      admin: name,
      label: z.string(),
      secretHash: z.string(),
      created: z.string(),
      expires: z.string().optional(),
    }),
    secrets: ['secretHash'],
  },
  /** Marks a user whose current password is one that they chose. */
  chosenPasswords: {
    schema: z.strictObject({
      name,
      /** A digest of the password that an operator last set. */
      replaced: z.string(),
      /** Whether the change satisfied the `passwordExpired` that the file still sets. */
      answersExpiry: z.boolean(),
      revision: z.int(),
    }),
    secrets: ['replaced'],
  },
  /** Each private key's password is wrapped for this key too, so that any primary can wrap it for a new node. */
  primariesKey: { schema: z.strictObject({ key: z.string() }), secrets: ['key'] },
  /**
   * Present while each private key travels wrapped for the nodes that use it, and so never while a node of the first
   * release is a member. `keys` has the nodes that know a key from earlier, by their wrapping keys.
   */
  keyWrapping: {
    schema: z.strictObject({
      format: z.literal(1),
      keys: z.array(z.strictObject({ id: z.string(), knownTo: z.union([z.literal('all'), z.array(z.string())]) })),
    }),
    secrets: [],
  },
  certificateRequests: {
    schema: z.strictObject({
      name,
      request: z.string(),
      key: storedKey,
      subject: z.string(),
      hostNames: z.array(z.string()),
      keyDescription: z.string(),
    }),
    secrets: ['key'],
  },
  /** A certificate's DER or PKCS#7 file as it was imported, in base64, under a digest of its stored PEM. */
  certificateFiles: { schema: z.strictObject({ content: z.string() }), secrets: [] },
  managementCertificate: {
    schema: z.strictObject({ certificate: z.string(), key: z.string() }),
    secrets: ['key'],
  },
  ...CLUSTER_KINDS,
} as const satisfies Record<string, { schema: z.ZodType; secrets: readonly string[] }>;

export type PrivateKind = keyof typeof PRIVATE_KINDS;
export type PrivateValue<K extends PrivateKind> = z.output<(typeof PRIVATE_KINDS)[K]['schema']>;
export type Admin = PrivateValue<'admins'>;
export type Token = PrivateValue<'tokens'>;

export function isPrivateKind(kind: string): kind is PrivateKind {
  return Object.hasOwn(PRIVATE_KINDS, kind);
}
