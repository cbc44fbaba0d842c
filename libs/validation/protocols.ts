import type { Configuration, Problem } from '#config';
import { isAnchorFor } from '#trust';
import { about, type Check } from './check.ts';

const NO_CA = 'EAP-TLS can admit nobody, because no CA is trusted for EAP';
const ADD_CA = "add the CA of the clients' certificates to trustedCertificates";

function* problems(configuration: Configuration): Iterable<Problem> {
  const hasCa = configuration.list('trustedCertificates').some((entry) => isAnchorFor(entry, 'trustForEap'));
  for (const { name, protocols } of configuration.list('accessServices')) {
    const { warning } = about('accessServices', name);
    if (Object.values(protocols).every((settings) => settings === undefined)) {
      yield warning(['protocols'], 'no protocol is on, so every login is rejected', 'add one, such as peap: {}');
    }
    if (!hasCa && protocols.eapTls) {
      yield warning(['protocols', 'eapTls'], NO_CA, ADD_CA);
    }
    for (const tunnel of ['peap', 'eapFast'] as const) {
      if (!hasCa && protocols[tunnel]?.inner.includes('eapTls')) {
        yield warning(['protocols', tunnel, 'inner'], NO_CA, ADD_CA);
      }
    }
  }
}

export const protocolsCheck: Check = { reads: ['accessServices', 'trustedCertificates'], problems };
