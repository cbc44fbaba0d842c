import type { X509Certificate } from 'node:crypto';
import type { Configuration, Problem, TrustedCertificate } from '#config';
import { expiryComplaint } from '#keystore';
import { comparableName, isIssuedBy, PkiError, parseCertificates, subjectOf, weaknessesOf } from '#pki';
import { about, type Check } from './check.ts';
import { weaknessProblems } from './server-chain.ts';

const AT = ['certificate'];

interface Anchor {
  readonly trusted: TrustedCertificate;
  readonly certificate: X509Certificate;
}

function* ownProblems({ trusted, certificate }: Anchor, configuration: Configuration, now: number): Iterable<Problem> {
  const reports = about('trustedCertificates', trusted.name);
  yield* weaknessProblems(weaknessesOf(certificate, 'authority'), trusted.allowWeak, configuration, reports);
  const complaint = expiryComplaint(certificate, 'trusted', configuration, now);
  if (complaint) {
    yield reports.warning(AT, complaint, "its clients are refused outside its dates, so get the CA's next certificate");
  }
  if (!certificate.ca) {
    yield reports.warning(
      AT,
      `"${subjectOf(certificate)}" is not marked as a CA`,
      'give the certificate of its issuer',
    );
  }
}

/** No two share an issuer and a serial number. Of those that share a subject, all but one state a rollover. */
function* duplicateProblems(anchors: readonly Anchor[]): Iterable<Problem> {
  const bySerial = new Map<string, string>();
  const bySubject = new Map<string, string>();
  for (const { trusted, certificate } of anchors) {
    const { error } = about('trustedCertificates', trusted.name);
    const serial = `${certificate.serialNumber} ${comparableName(certificate.issuer)}`;
    const subject = comparableName(certificate.subject);
    const shown = `"${subjectOf(certificate)}"`;
    if (bySerial.has(serial)) {
      const message = `${shown} is a duplicate: "${bySerial.get(serial)}" has the same issuer and serial number`;
      yield error(AT, message, 'keep one of them');
    } else if (bySubject.has(subject) && !trusted.rollover) {
      yield error(
        AT,
        `${shown} is a duplicate: "${bySubject.get(subject)}" has the same subject`,
        'if the CA has renewed its certificate, state that with --rollover (in a file, rollover: true)',
      );
    }
    bySerial.set(serial, trusted.name);
    if (!trusted.rollover) {
      bySubject.set(subject, trusted.name);
    }
  }
}

function* inheritedTrust(anchors: readonly Anchor[]): Iterable<Problem> {
  for (const { trusted, certificate } of anchors.filter((anchor) => !anchor.trusted.trustForEap)) {
    const above = anchors.find((other) => other.trusted.trustForEap && isIssuedBy(certificate, other.certificate));
    if (above) {
      yield about('trustedCertificates', trusted.name).warning(
        ['trustForEap'],
        `its clients are still admitted through "${above.trusted.name}", which issued it`,
        'to keep them out, trust for EAP only the intermediates that you want',
      );
    }
  }
}

function* problems(configuration: Configuration, now: number): Iterable<Problem> {
  const anchors: Anchor[] = [];
  for (const trusted of configuration.list('trustedCertificates')) {
    try {
      anchors.push(...parseCertificates(trusted.certificate).map((certificate) => ({ trusted, certificate })));
    } catch (cause) {
      if (!(cause instanceof PkiError)) {
        throw cause;
      }
      yield about('trustedCertificates', trusted.name).error(AT, cause.message);
    }
  }
  yield* anchors.flatMap((anchor) => [...ownProblems(anchor, configuration, now)]);
  yield* duplicateProblems(anchors);
  yield* inheritedTrust(anchors);
}

export const trustedCertificatesCheck: Check = { reads: ['trustedCertificates', 'certificatePolicy'], problems };
