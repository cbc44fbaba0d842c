import type { Explanations } from './explanation.ts';

export const ACCOUNT_REASONS = {
  WRONG_PASSWORD: {
    meaning: 'The password is wrong.',
    hint: 'Have the user type the password again. After a change, look for a device that still holds the old one.',
  },
  UNKNOWN_USER: {
    meaning: 'No identity store of the access service knows the name.',
    hint: 'Add the user, or list the store that holds them under identityStores. For MAB, add the MAC address as a user.',
  },
  ACCOUNT_DISABLED: {
    meaning: 'The account is disabled.',
    hint: 'Enable the account if it should have access.',
  },
  ACCOUNT_EXPIRED: {
    meaning: "The account's end date has passed.",
    hint: "Move or remove the account's expiry date.",
  },
  PASSWORD_EXPIRED: {
    meaning: 'The password was right, but must be changed, and was not.',
    hint: 'Have the user log in with PEAP, EAP-FAST or EAP inside EAP-TTLS and choose a new password, or set one for them.',
  },
  PASSWORD_POLICY_VIOLATED: {
    meaning: 'The new password breaks the password policy.',
    hint: 'Have the user choose a password that meets passwordPolicy.',
  },
  PASSWORD_CHANGE_FAILED: {
    meaning:
      'The new password could not be read or stored. The old one is unchanged, unless the detail says otherwise.',
    hint: 'See the detail. A change needs a reachable primary.',
  },
  NO_USABLE_CREDENTIAL: {
    meaning: 'The account holds no credential that this method can check.',
    hint: 'Give the account a password, or use another method. EAP-MD5 cannot work from an NT hash.',
  },
  REALM_NOT_ALLOWED: {
    meaning: "The name's domain or realm is not one that the access service accepts.",
    hint: "Correct the name on the client, or add its domain or realm to the access service's realms.",
  },
  ANONYMOUS_INNER_IDENTITY: {
    meaning: 'The client gave an anonymous name inside the tunnel, where its real one belongs.',
    hint: "Put the user's name in the client's identity, and the anonymous one only in its outer identity.",
  },
  IDENTITY_MISMATCH: {
    meaning: 'The client gave one name, then tried to authenticate as another.',
    hint: "Give the client one user name for all steps. For MAB, the user name must be the station's own address.",
  },
} as const satisfies Explanations;
