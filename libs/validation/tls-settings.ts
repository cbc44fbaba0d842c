import type { Configuration, Problem } from '#config';
import { tlsSettingsProblem } from '#eap';
import { about, type Check } from './check.ts';
import { serverCertificateCheck } from './server-certificate.ts';

function* problems(configuration: Configuration, now: number): Iterable<Problem> {
  // A certificate that is broken in itself is reported once, by its own check.
  const isBroken = [...serverCertificateCheck.problems(configuration, now)].some(
    ({ severity }) => severity === 'error',
  );
  const certificate = isBroken ? undefined : configuration.get('serverCertificate');
  for (const { name, tls } of configuration.list('accessServices')) {
    const ofSettings = tlsSettingsProblem(tls);
    const ofCertificate = certificate && tlsSettingsProblem(tls, certificate);
    if (ofSettings) {
      yield about('accessServices', name).error(
        ['tls'],
        `OpenSSL refuses these settings: ${ofSettings}`,
        'correct the list, or remove it to get the default',
      );
    } else if (ofCertificate) {
      yield about('serverCertificate').error(
        ['certificate'],
        `OpenSSL refuses it for the access service "${name}": ${ofCertificate}`,
        'use RSA of 2048 bits or more, or ECDSA, signed with SHA-256 or stronger',
      );
    }
  }
}

export const tlsSettingsCheck: Check = { reads: ['accessServices', 'serverCertificate'], problems };
