// Patterns for `identity` and `group` that no account of the service can match.
import { type AccessService, Configuration, type DirectorySettings, type Problem, type Rule } from '#config';
import { needsAccount, realmsOf } from '#identity';
import { didYouMean, hasRealm, isGroupId, type Mention, mayApplyTo, mentionsIn } from '#policy';
import { isWithin, textMatcher } from '#text';
import { about, type Check } from './check.ts';
import { InternalUsers } from './internal-users.ts';
import { type Fault, hasFaultyForm } from './rule-patterns.ts';
import { directoriesOf, knownOf, listsInternal, loginKindsOf, outcomeOf, showsCertificate } from './service-logins.ts';

/** Whom one rule may meet. */
interface Audience {
  readonly service: AccessService;
  readonly directories: readonly DirectorySettings[];
  /** Undefined if the rule meets no internal user. */
  readonly users: InternalUsers | undefined;
  /** Whether it meets certificates that have no account, whose names are whatever a CA wrote. */
  readonly accountless: 'never' | 'also' | 'only';
  /** The `identities` of every CA. */
  readonly vouched: readonly string[];
}

function lastPartOf(dn: string): string {
  return dn.split(/(?<!\\),/).at(-1) ?? dn;
}

function mayHoldGroup(store: DirectorySettings, pattern: string): boolean {
  if (store.type === 'activeDirectory') {
    const domain = /^([^=\\]+)\\/.exec(pattern)?.[1];
    return domain === undefined || textMatcher([domain])(store.domain);
  }
  const base = store.groups.baseDn ?? (store.groups.from === 'search' ? store.baseDn : lastPartOf(store.baseDn));
  if (pattern.includes('=')) {
    return pattern.includes('*') || isWithin(pattern, base);
  }
  return !isGroupId(pattern);
}

function groupFault(pattern: string, { service, directories, users }: Audience): Fault | undefined {
  if (service.certificateProfile.account === 'ignored' && loginKindsOf(service).every(showsCertificate)) {
    return ['is never tested, since this service looks up no account', 'remove certificateProfile.account: ignored'];
  }
  if (directories.some((store) => mayHoldGroup(store, pattern)) || users?.haveGroup(pattern)) {
    return undefined;
  }
  if (directories.length > 0) {
    return [
      "can be no group of this service's directories",
      'write its name alone, or its whole DN below groups.baseDn',
    ];
  }
  // A file with no users leaves them to the API.
  return users?.exist ? ['matches no group of an internal user', didYouMean(pattern, users.someGroups)] : undefined;
}

function qualifierOf(pattern: string): string | undefined {
  return (/^([^\\]*)\\/.exec(pattern) ?? /@([^@]*)$/.exec(pattern))?.[1];
}

function realmFault(pattern: string, { service, directories, accountless, vouched }: Audience): Fault | undefined {
  const qualifier = qualifierOf(pattern) ?? '';
  const declared = [...(service.realms ?? []), ...directories.flatMap(realmsOf)];
  const ofCertificates = accountless === 'never' ? [] : vouched.flatMap((each) => qualifierOf(each) ?? []);
  const namesHaveRealms = directories.some(
    (store) => store.type === 'ldap' && /mail|principal/i.test(store.attributes.name),
  );
  if (accountless === 'only' || namesHaveRealms || [...declared, ...ofCertificates].some(textMatcher([qualifier]))) {
    return undefined;
  }
  return [
    `has the realm "${qualifier}", which neither this service nor its stores declare, so it matches none of their accounts`,
    didYouMean(qualifier, declared) ?? 'add it to the realms of the store or the service, or write the name alone',
  ];
}

function identityFault(pattern: string, audience: Audience): Fault | undefined {
  const { directories, users, accountless } = audience;
  const isUser = (): boolean | undefined => users?.haveName(pattern);
  const { realms = [] } = audience.service;
  if (
    /^\*@|\\\*$/.test(pattern) &&
    users?.exist &&
    realms.length > 1 &&
    realms.some(textMatcher([qualifierOf(pattern) ?? '']))
  ) {
    return [
      "matches every internal user, whichever of this service's realms they type",
      'test group or identityStore, or give that realm a service of its own',
    ];
  }
  if (hasRealm(pattern)) {
    const fault = realmFault(pattern, audience);
    return fault && !isUser() ? fault : undefined;
  }
  return directories.length === 0 && accountless === 'never' && users?.exist && !isUser()
    ? ['matches no internal user', didYouMean(pattern, users.someNames)]
    : undefined;
}

function accountlessShare(rule: Rule, service: AccessService): Audience['accountless'] {
  const needsCertificate = Object.keys(rule.when ?? {}).some((attribute) => attribute.startsWith('certificate.'));
  const logins = loginKindsOf(service).filter(
    (login) => outcomeOf(rule.when, knownOf(login)) !== false && (showsCertificate(login) || !needsCertificate),
  );
  if (
    needsAccount(service.certificateProfile) ||
    rule.when?.identityStore !== undefined ||
    !logins.some(showsCertificate)
  ) {
    return 'never';
  }
  return logins.every(showsCertificate) ? 'only' : 'also';
}

const RULE_KINDS = ['accessServices', 'identityStores', 'trustedCertificates'] as const;

/** Users change all day. Only a pattern that has just lost a user, or that meets the first ones, can be news then. */
function mayBeNews(configuration: Configuration, previous: Configuration | undefined): (mention: Mention) => boolean {
  if (!previous?.sharesWith(configuration, ...RULE_KINDS) || previous.sharesWith(Configuration.empty, 'users')) {
    return () => true;
  }
  const gone = new InternalUsers(() => previous.beyond(configuration, 'users'));
  const come = new InternalUsers(() => configuration.beyond(previous, 'users'));
  return ({ attribute, pattern }) =>
    attribute === 'group'
      ? gone.haveGroup(pattern) && !come.haveGroup(pattern)
      : gone.haveName(pattern) && !come.haveName(pattern);
}

function* problems(configuration: Configuration, _now: number, previous?: Configuration): Iterable<Problem> {
  const isNews = mayBeNews(configuration, previous);
  const vouched = configuration.list('trustedCertificates').flatMap(({ identities = [] }) => identities);
  const allUsers = new InternalUsers(() => configuration.unordered('users'));
  for (const service of configuration.list('accessServices')) {
    for (const [index, rule] of service.rules.entries()) {
      for (const mention of mentionsIn(rule.when, ['rules', index, 'when'])) {
        const { attribute, pattern, path } = mention;
        if ((attribute !== 'group' && attribute !== 'identity') || hasFaultyForm(mention) || !isNews(mention)) {
          continue;
        }
        const audience = {
          service,
          directories: directoriesOf(service, configuration).filter(({ name }) => mayApplyTo(rule, name)),
          users: listsInternal(service) && mayApplyTo(rule, 'internal') ? allUsers : undefined,
          accountless: accountlessShare(rule, service),
          vouched,
        };
        const [message, fix] = (attribute === 'group' ? groupFault : identityFault)(pattern, audience) ?? [];
        yield* message ? [about('accessServices', service.name).warning(path, `"${pattern}" ${message}`, fix)] : [];
      }
    }
  }
  const anonymous = configuration.get('users', 'anonymous');
  if (anonymous && anonymous !== previous?.get('users', 'anonymous')) {
    const message = 'this name is refused inside a tunnel, where it is taken for an outer identity';
    yield about('users', anonymous.name).warning(['name'], message, 'rename the user');
  }
}

export const accountPatternsCheck: Check = { reads: [...RULE_KINDS, 'users'], problems };
