import type { X509Certificate } from 'node:crypto';
import type { Configuration, Problem, TrustedCertificate } from '#config';
import { expiryComplaint } from '#keystore';
import { comparableName, PkiError, parseCertificates, subjectOf, weaknessesOf } from '#pki';
import type { ListedEntry } from '#trust';
import { about, type Check } from './check.ts';
import { lineOf, readableEntries, sharesKey } from './listed-entries.ts';
import { weaknessProblems } from './server-chain.ts';

const AT = ['certificate'];

interface Anchor {
  readonly trusted: TrustedCertificate;
  readonly certificate: X509Certificate;
}

function* ownProblems(
  { trusted, certificate }: Anchor,
  isCrlKey: boolean,
  configuration: Configuration,
  now: number,
): Iterable<Problem> {
  const reports = about('trustedCertificates', trusted.name);
  yield* weaknessProblems(weaknessesOf(certificate, 'authority'), trusted.allowWeak, configuration, reports);
  const complaint = expiryComplaint(certificate, 'trusted', configuration, now);
  if (complaint) {
    yield reports.warning(AT, complaint, "its clients are refused outside its dates, so get the CA's next certificate");
  }
  if (!certificate.ca && !isCrlKey) {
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

function* inheritedTrust(entries: readonly ListedEntry[]): Iterable<Problem> {
  for (const entry of entries.filter(({ trustForEap, distrust }) => !trustForEap && !distrust)) {
    const line = lineOf(entry, entries);
    const above = line.some(({ distrust }) => distrust) ? undefined : line.find(({ trustForEap }) => trustForEap);
    if (above) {
      yield about('trustedCertificates', entry.name).warning(
        ['trustForEap'],
        `its clients are still admitted through "${above.name}", which is above it`,
        entry.trustForRadsec
          ? 'to keep them out, deny them by certificate.trustedBy, or trust for EAP only the intermediates that you want'
          : 'to keep them out, set distrust: true',
      );
    }
  }
}

function* overruledTrust(entries: readonly ListedEntry[]): Iterable<Problem> {
  for (const entry of entries.filter(({ distrust }) => !distrust)) {
    const line = lineOf(entry, entries);
    const barred = entries.find((other) => other.distrust && (line.includes(other) || sharesKey(entry, other)));
    if (barred) {
      const message = `it admits nobody, because "${barred.name}" is distrusted, and is above it or has its key`;
      yield about('trustedCertificates', entry.name).warning([], message, 'remove one of the two');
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
  const entries = readableEntries(configuration);
  const crlKeys = entries.flatMap((entry) => entry.crlKeys);
  const isCrlKey = ({ certificate }: Anchor): boolean => crlKeys.some(({ der }) => der.equals(certificate.raw));
  // A CA is often distrusted for being weak or for bearing another's name.
  const inUse = anchors.filter(({ trusted }) => !trusted.distrust);
  yield* inUse.flatMap((anchor) => [...ownProblems(anchor, isCrlKey(anchor), configuration, now)]);
  yield* duplicateProblems(inUse.filter((anchor) => !isCrlKey(anchor)));
  yield* inheritedTrust(entries);
  yield* overruledTrust(entries);
}

export const trustedCertificatesCheck: Check = { reads: ['trustedCertificates', 'certificatePolicy'], problems };
