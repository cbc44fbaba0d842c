// Internal users who are named by a MAC address.
import { type AccessService, type Configuration, canonicalMac, type Problem, type User } from '#config';
import { macSpellings } from '#policy';
import { about, type Check } from './check.ts';
import { knownOf, listsInternal, loginKindsOf, outcomeOf, showsCertificate } from './service-logins.ts';

const TWELVE_DIGITS = /^\d{12}$/;
/** One device stands for all that have the same groups. */
const MAX_SAMPLES = 100;

/** Where people log in by certificate, a user with no password need not be a device, though MAB takes it for one. */
function* numberedProblems(configuration: Configuration, users: () => User[]): Iterable<Problem> {
  const services = configuration.list('accessServices').filter(listsInternal);
  const bypassing = services.find(({ protocols }) => protocols.mab);
  const takesCertificates = services.flatMap(loginKindsOf).some(showsCertificate);
  if (!bypassing || !takesCertificates) {
    return;
  }
  const [first, ...others] = users()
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

/** Whether some rule may permit this user by a method that is meant for people. */
function passesAsPerson({ name, groups }: User, service: AccessService): boolean {
  const logins = loginKindsOf(service).filter((login) => login.method !== 'mab' && !showsCertificate(login));
  return logins.some((login) => {
    const known = { ...knownOf(login), identity: macSpellings(name), group: groups, identityStore: ['internal'] };
    return service.rules.find(({ when, deny }) => (deny ? outcomeOf(when, known) : outcomeOf(when, known) !== false))
      ?.permit;
  });
}

/** A site-wide password stands in every switch's configuration, and with it a device's account is a login like any other. */
function* sharedPasswordProblems(configuration: Configuration, users: () => User[]): Iterable<Problem> {
  const services = configuration.list('accessServices').filter(listsInternal);
  const isDevice = ({ name, password }: User): boolean =>
    password !== undefined &&
    !TWELVE_DIGITS.test(name) &&
    canonicalMac(name) !== undefined &&
    canonicalMac(password) !== canonicalMac(name);
  const devices = services.some(({ protocols }) => protocols.mab) ? users().filter(isDevice) : [];
  const samples = [...new Map(devices.map((user) => [user.groups.join(), user])).values()].slice(0, MAX_SAMPLES);
  for (const service of services) {
    const device = samples.find((user) => passesAsPerson(user, service));
    if (device) {
      yield about('accessServices', service.name).warning(
        ['rules'],
        `whoever knows the password of the device "${device.name}" can log in with it as a person, from any station`,
        "keep the devices' group out of the rules for people, or leave the devices' passwords out",
      );
    }
  }
}

export const mabUsersCheck: Check = {
  reads: ['accessServices', 'users'],
  problems(configuration, _now, previous) {
    // With the services unchanged, only the users that have changed are news.
    const known = previous?.sharesWith(configuration, 'accessServices') ? previous : undefined;
    const users = (): User[] => configuration.beyond(known, 'users');
    return [...numberedProblems(configuration, users), ...sharedPasswordProblems(configuration, users)];
  },
};
