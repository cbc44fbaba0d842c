import type { Configuration, Problem } from '#config';
import { tlsSettingsProblem } from '#eap';
import { certificatesToPem, parseCertificates, withoutRoot } from '#pki';
import { about, type Check } from './check.ts';
import { localCertificatesCheck } from './local-certificates.ts';
import { serverCertificateCheck } from './server-certificate.ts';

function* problems(configuration: Configuration, now: number): Iterable<Problem> {
  // A certificate that is broken in itself is reported once, by its own check.
  const isAnyBroken = [serverCertificateCheck, localCertificatesCheck]
    .flatMap((check) => [...check.problems(configuration, now)])
    .some(({ severity }) => severity === 'error');
  const served = [
    ...configuration.resources('serverCertificate'),
    ...configuration.resources('localCertificates').filter(({ value }) => value.use.includes('eap')),
  ];
  for (const { name, tls } of configuration.list('accessServices')) {
    const ofSettings = tlsSettingsProblem(tls);
    if (ofSettings) {
      yield about('accessServices', name).error(
        ['tls'],
        `OpenSSL refuses these settings: ${ofSettings}`,
        'correct the list, or remove it to get the default',
      );
    }
    for (const resource of ofSettings || isAnyBroken ? [] : served) {
      const certificate = certificatesToPem(withoutRoot(parseCertificates(resource.value.certificate)));
      const ofCertificate = tlsSettingsProblem(tls, { certificate, allowWeak: resource.value.allowWeak });
      if (ofCertificate) {
        yield about(resource.kind, resource.name).error(
          ['certificate'],
          `OpenSSL refuses it for the access service "${name}": ${ofCertificate}`,
          "use a stronger key, or lower the service's @SECLEVEL",
        );
      }
    }
  }
}

export const tlsSettingsCheck: Check = {
  reads: ['accessServices', 'serverCertificate', 'localCertificates'],
  problems,
};
