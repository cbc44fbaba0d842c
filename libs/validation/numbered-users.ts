import { type Configuration, canonicalMac, type Problem } from '#config';
import { about, type Check } from './check.ts';
import { listsInternal, loginKindsOf, showsCertificate } from './service-logins.ts';

const TWELVE_DIGITS = /^\d{12}$/;

/** Where people log in by certificate, a user with no password need not be a device, though MAB takes it for one. */
function* problems(configuration: Configuration): Iterable<Problem> {
  const services = configuration.list('accessServices').filter(listsInternal);
  const bypassing = services.find(({ protocols }) => protocols.mab);
  const takesCertificates = services.flatMap(loginKindsOf).some(showsCertificate);
  if (!bypassing || !takesCertificates) {
    return;
  }
  const [first, ...others] = configuration
    .unordered('users')
    .filter(({ name, password, ntHash }) => (password ?? ntHash) === undefined && TWELVE_DIGITS.test(name))
    .sort((one, other) => one.name.localeCompare(other.name));
  if (first) {
    const likewise = others.length > 0 ? `; the same holds for ${others.length} more` : '';
    yield about('users', first.name).warning(
      ['name'],
      `this name is also a MAC address, so MAB in "${bypassing.name}" takes the station ${canonicalMac(first.name)} for this user${likewise}`,
      'write the address of a device with separators; give a person a password, or another name',
    );
  }
}

export const numberedUsersCheck: Check = { reads: ['accessServices'], watches: ['users'], problems };
