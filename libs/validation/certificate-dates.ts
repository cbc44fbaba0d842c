import type { X509Certificate } from 'node:crypto';
import { subjectOf } from '#pki';

function day(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

/** Only ever a warning: time passing must not turn a stored configuration into one that cannot be changed. */
export function validityComplaint(certificate: X509Certificate, now: number): string | undefined {
  const [from, to] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  if (now > to) {
    return `"${subjectOf(certificate)}" expired on ${day(to)}`;
  }
  return now < from ? `"${subjectOf(certificate)}" is not valid before ${day(from)}` : undefined;
}
