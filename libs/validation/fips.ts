import { type Configuration, CREDENTIAL_NEEDS, type Problem } from '#config';
import { about, type Check } from './check.ts';

const NEVER = 'which certificatePolicy.fips never allows';

/** MS-CHAP in all its forms, which LEAP is one of, is built on MD4 and DES, and changes passwords under RC4. */
function isForbidden(method: string): boolean {
  return CREDENTIAL_NEEDS[method] === 'ntHash';
}

function* problems(configuration: Configuration): Iterable<Problem> {
  const services = configuration.settings('certificatePolicy').fips ? configuration.list('accessServices') : [];
  for (const { name, protocols, tls } of services) {
    const { error } = about('accessServices', name);
    for (const [protocol, settings] of Object.entries(protocols)) {
      if (settings && isForbidden(protocol)) {
        yield error(['protocols', protocol], `needs MD4 and DES, ${NEVER}`, 'remove it');
      }
      const inner: readonly string[] = settings && 'inner' in settings ? settings.inner : [];
      for (const method of inner.filter(isForbidden)) {
        yield error(['protocols', protocol, 'inner'], `${method} needs MD4 and DES, ${NEVER}`, 'list the others only');
      }
    }
    if (tls.minVersion < '1.2') {
      yield error(['tls', 'minVersion'], `TLS ${tls.minVersion} signs with MD5 and SHA-1, ${NEVER}`, 'use 1.2');
    }
    if (/@SECLEVEL=[01]/.test(tls.ciphers ?? '')) {
      yield error(['tls', 'ciphers'], `this level admits short keys, ${NEVER}`, 'remove @SECLEVEL');
    }
  }
}

export const fipsCheck: Check = { reads: ['certificatePolicy', 'accessServices'], problems };
