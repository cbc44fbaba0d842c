// MAC authentication bypass: what a device must show for an account that is named by an address.
import type { Account, PasswordState } from './identity-store.ts';

export type AddressProof = Buffer | undefined;

/** An account with a password is not admitted on its name alone. */
export async function checkAddressProof(account: Account, mac: string, proof: AddressProof): Promise<PasswordState> {
  return account.hasPassword ? account.checkPassword(proof ?? Buffer.from(mac)) : 'current';
}
