import type { Configuration, Problem } from '#config';
import { PkiError, parseCertificates, subjectOf } from '#pki';
import { validityComplaint } from './certificate-dates.ts';
import { about, type Check } from './check.ts';

function* problems(configuration: Configuration, now: number): Iterable<Problem> {
  for (const trusted of configuration.list('trustedCertificates')) {
    const { error, warning } = about('trustedCertificates', trusted.name);
    try {
      for (const certificate of parseCertificates(trusted.certificate)) {
        const complaint = validityComplaint(certificate, now);
        if (complaint) {
          yield warning(
            ['certificate'],
            `${complaint}, so its clients are refused`,
            "get the CA's current certificate",
          );
        }
        if (!certificate.ca) {
          yield warning(
            ['certificate'],
            `"${subjectOf(certificate)}" is not marked as a CA`,
            'give the certificate of its issuer',
          );
        }
      }
    } catch (cause) {
      if (!(cause instanceof PkiError)) {
        throw cause;
      }
      yield error(['certificate'], cause.message);
    }
  }
}

export const trustedCertificatesCheck: Check = { reads: ['trustedCertificates'], problems };
