// The State attribute in a cluster: format (1), owning instance (8), random (12), MAC (8).
import { timingSafeEqual } from 'node:crypto';
import type { Keyring } from '#keystore';
import { randomBytes } from '#openssl';

const FORMAT = 1;
const OWNER_END = 9;
const RANDOM_BYTES = 12;
const MAC_START = OWNER_END + RANDOM_BYTES;
const MAC_BYTES = 8;

function macOf(keyring: Keyring, body: Buffer): Buffer {
  return keyring.digest('state', body).subarray(0, MAC_BYTES);
}

export function stateFor(instance: string, keyring: Keyring): Buffer {
  const body = Buffer.concat([Buffer.of(FORMAT), Buffer.from(instance, 'hex'), randomBytes(RANDOM_BYTES)]);
  return Buffer.concat([body, macOf(keyring, body)]);
}

/** The instance that a State names, unverified. */
export function namedOwnerOf(state: Buffer): string | undefined {
  return state.length === MAC_START + MAC_BYTES && state[0] === FORMAT
    ? state.toString('hex', 1, OWNER_END)
    : undefined;
}

/** Returns the instance that owns the login, or undefined unless a node of this cluster made the State. */
export function ownerOf(state: Buffer, keyring: Keyring): string | undefined {
  const owner = namedOwnerOf(state);
  const isAuthentic = owner && timingSafeEqual(state.subarray(MAC_START), macOf(keyring, state.subarray(0, MAC_START)));
  return isAuthentic ? owner : undefined;
}
