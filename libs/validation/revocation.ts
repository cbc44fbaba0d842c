import type { Configuration, Problem, TrustedCertificate } from '#config';
import { certificatesInPem } from '#openssl';
import { crlUrls, hasIssued, type Issuer, issuerFrom } from '#trust';
import { about, type Check } from './check.ts';

type Entry = TrustedCertificate & { readonly certificates: Issuer[] };

function entriesOf(configuration: Configuration): Entry[] {
  return configuration.list('trustedCertificates').flatMap((trusted) => {
    try {
      return [{ ...trusted, certificates: certificatesInPem(trusted.certificate).map(issuerFrom) }];
    } catch {
      // The check of the trust store reports a damaged certificate.
      return [];
    }
  });
}

function* crlProblems({ name, crl, ocsp, certificates }: Entry): Iterable<Problem> {
  if (!crl) {
    return;
  }
  const { error, warning } = about('trustedCertificates', name);
  const urls = crlUrls(crl, certificates);
  const authorities = new Set(certificates.map(({ identity }) => identity)).size;
  if (urls.length === 0) {
    yield error(['crl'], "the CA's certificate names no http distribution point", 'set crl.url');
  } else if (!crl.url && certificates.some(({ subject, issuer }) => subject !== issuer)) {
    yield warning(
      ['crl'],
      `${urls[0]} comes from the certificate of an intermediate CA, where it is usually the list of the CA above`,
      'set crl.url to the distribution point in the certificates that this CA issues',
    );
  } else if (urls.length < authorities) {
    yield warning(
      ['crl', 'url'],
      `the entry holds ${authorities} CAs, and each needs a list of its own`,
      'give crl.url a list of addresses, or each CA its own entry',
    );
  }
  if (ocsp?.whenUnavailable) {
    yield error(
      ['ocsp', 'whenUnavailable'],
      'when the responder fails the CRL decides, so this has no effect',
      'move it to crl.whenUnavailable',
    );
  }
}

function isChecked({ crl, ocsp }: Entry): boolean {
  return crl !== undefined || ocsp !== undefined;
}

function* problems(configuration: Configuration): Iterable<Problem> {
  if (!configuration.list('trustedCertificates').some(({ crl, ocsp }) => crl || ocsp)) {
    return;
  }
  const entries = entriesOf(configuration);
  const checked = entries.filter(isChecked);
  for (const entry of entries) {
    yield* crlProblems(entry);
    const isAbove = ({ certificates }: Entry): boolean =>
      certificates.some((parent) => entry.certificates.some((child) => hasIssued(parent, child)));
    const parent = isChecked(entry) ? undefined : checked.find(isAbove);
    if (parent) {
      yield about('trustedCertificates', entry.name).warning(
        [],
        `the certificates that this CA issues are not checked for revocation: the settings of "${parent.name}" cover only the CA's own`,
        'give it a crl or ocsp setting',
      );
    }
  }
}

export const revocationCheck: Check = { reads: ['trustedCertificates'], problems };
