import { durationMs } from '#config';
import { type Reason, Refusal } from '#events';
import type { CertificateDetails, ChainCheck, Revoked } from '#openssl';
import { crlVerdict, type HeldLists } from './crl-verdict.ts';
import { hasIssued, type Issuer, issuerFrom } from './issuer.ts';
import { timeText, type Unavailable, unavailable, type Verdict } from './verdict.ts';

/** A login that comes just after a CRL was configured waits this long for it. */
const FIRST_DOWNLOAD_WAIT_MS = 3000;

/** RFC 5280 section 5.3.1. */
const REVOCATION_REASONS: Readonly<Record<number, string>> = {
  1: 'key compromise',
  2: 'CA compromise',
  3: 'affiliation changed',
  4: 'superseded',
  5: 'cessation of operation',
  6: 'on hold',
  9: 'privilege withdrawn',
  10: 'attribute authority compromise',
};

/** One entry of the trust store, and where the certificates that it issued are checked. */
export interface Authority {
  readonly name: string;
  readonly certificates: readonly Issuer[];
  readonly lists?: readonly HeldLists[] | undefined;
  readonly ocsp?: { ask(certificate: CertificateDetails, issuer: Issuer): Promise<Verdict> } | undefined;
  /** `reject`, `accept`, or a grace period. */
  readonly whenUnavailable: string;
}

export type UncheckedListener = (authority: string, warning: string) => void;

function isChecked({ lists, ocsp }: Authority): boolean {
  return lists !== undefined || ocsp !== undefined;
}

function named({ subject, serialNumber }: CertificateDetails): string {
  return `"${subject}" (serial ${serialNumber})`;
}

function revokedRefusal(certificate: CertificateDetails, { at, reason }: Revoked, source: string): Refusal {
  const why = REVOCATION_REASONS[reason] ? ` (${REVOCATION_REASONS[reason]})` : '';
  return new Refusal(
    'CERTIFICATE_REVOKED',
    `${named(certificate)} was revoked on ${timeText(at)}${why}, says the ${source} of "${certificate.issuer}"`,
  );
}

export function isTolerated(whenUnavailable: string, { since }: Unavailable, now: number): boolean {
  if (whenUnavailable === 'accept' || whenUnavailable === 'reject') {
    return whenUnavailable === 'accept';
  }
  return since !== undefined && now < since + durationMs(whenUnavailable);
}

function briefly(work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, FIRST_DOWNLOAD_WAIT_MS);
    void work.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}

/** Checks every certificate of a validated path with the CA that issued it. It keeps no results. */
export class Revocation {
  readonly #authorities = new Map<string, Authority[]>();
  readonly #certificates: readonly Issuer[];
  readonly #ancestors = new WeakMap<Issuer, Issuer[]>();
  readonly #onUnchecked: UncheckedListener | undefined;

  constructor(authorities: readonly Authority[], onUnchecked?: UncheckedListener) {
    this.#onUnchecked = onUnchecked;
    this.#certificates = authorities.some(isChecked) ? authorities.flatMap(({ certificates }) => certificates) : [];
    for (const authority of authorities) {
      for (const identity of new Set(authority.certificates.map((certificate) => certificate.identity))) {
        this.#authorities.set(identity, [...(this.#authorities.get(identity) ?? []), authority]);
      }
    }
  }

  /** Gives a note for each check, or throws a Refusal. */
  async check({ leaf, chain }: ChainCheck, now: () => number): Promise<string[]> {
    if (this.#certificates.length === 0) {
      return [];
    }
    const issuers = chain.slice(1).map(issuerFrom);
    issuers.push(...this.#ancestorsOf(issuers.at(-1) ?? issuerFrom(leaf.der)));
    const checks = [leaf, ...issuers].flatMap((certificate, depth) =>
      this.#checksOf(certificate, issuers.slice(depth), now),
    );
    const results = await Promise.allSettled(checks);
    const failures = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
    if (failures.length > 0) {
      // A revoked CA often stops publishing, and then the revocation is the true cause.
      throw failures.find((failure) => failure?.reason === 'CERTIFICATE_REVOKED') ?? failures[0];
    }
    return results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  }

  /** A path ends at the first trusted CA, but the CAs above that one can still revoke it. */
  #ancestorsOf(anchor: Issuer): Issuer[] {
    let ancestors = this.#ancestors.get(anchor);
    if (!ancestors) {
      const line = [anchor];
      for (const child of line) {
        const isNew = (parent: Issuer): boolean => !line.some(({ identity }) => identity === parent.identity);
        const parent = this.#certificates.find((candidate) => isNew(candidate) && hasIssued(candidate, child));
        line.push(...(parent ? [parent] : []));
      }
      ancestors = line.slice(1);
      this.#ancestors.set(anchor, ancestors);
    }
    return ancestors;
  }

  /** `above` begins with the certificate's issuer. */
  #checksOf(certificate: CertificateDetails, above: readonly Issuer[], now: () => number): Promise<string>[] {
    const [issuer] = above;
    const listed = above.find(({ identity }) => this.#authorities.has(identity));
    if (!issuer || !listed) {
      return [];
    }
    const signers = above.filter(({ name }) => name === issuer.name);
    return (this.#authorities.get(listed.identity) ?? []).filter(isChecked).map(async (authority) => {
      if (listed.name === issuer.name) {
        return this.#ask(authority, certificate, issuer, signers, now);
      }
      // Nobody has decided about this CA, and the operator asked for checks under the one above it.
      const cause = `that CA is not in trustedCertificates; add it, with its own crl or ocsp setting`;
      return this.#unchecked(authority, certificate, unavailable(cause), now());
    });
  }

  async #ask(
    authority: Authority,
    certificate: CertificateDetails,
    issuer: Issuer,
    signers: readonly Issuer[],
    now: () => number,
  ): Promise<string> {
    const { lists, ocsp } = authority;
    const waits = lists?.flatMap(({ firstAttempt }) => (firstAttempt ? [firstAttempt] : [])) ?? [];
    if (waits.length > 0) {
      await briefly(Promise.all(waits));
    }
    const listed = lists && crlVerdict(certificate.der, signers, lists, now());
    if (listed?.kind === 'revoked') {
      throw revokedRefusal(certificate, listed.entry, 'CRL');
    }
    const answered = await ocsp?.ask(certificate, issuer);
    if (answered?.kind === 'revoked') {
      throw revokedRefusal(certificate, answered.entry, 'OCSP responder');
    }
    if (answered?.kind === 'good') {
      return `${named(certificate)} is not revoked, says the OCSP responder`;
    }
    if (listed?.kind === 'good') {
      return `${named(certificate)} is not revoked, says the CRL${answered ? `; ${answered.cause}` : ''}`;
    }
    const cause = [answered?.cause, listed?.cause].filter(Boolean).join(', and ');
    return this.#unchecked(authority, certificate, unavailable(cause, (listed ?? answered)?.since), now());
  }

  #unchecked(authority: Authority, certificate: CertificateDetails, lack: Unavailable, now: number): string {
    const detail = `${named(certificate)} cannot be checked with "${certificate.issuer}": ${lack.cause}`;
    if (!isTolerated(authority.whenUnavailable, lack, now)) {
      const reason: Reason = authority.lists ? 'CRL_UNAVAILABLE' : 'OCSP_UNAVAILABLE';
      throw new Refusal(reason, detail);
    }
    const warning = `${detail}; it is let through, as whenUnavailable is ${authority.whenUnavailable}`;
    this.#onUnchecked?.(authority.name, warning);
    return warning;
  }
}
