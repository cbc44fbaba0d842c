import type { Configuration } from '#config';
import { certificatesInUse, expiryComplaint } from '#keystore';
import type { CertificateExpiry } from '#monitoring';

const KINDS = ['localCertificates', 'serverCertificate', 'trustedCertificates', 'certificatePolicy'] as const;
const FRESH_MS = 60_000;

/** When this node's certificates run out. It is asked every second, and parsing them that often would show. */
export class CertificateExpiries {
  readonly #nodeName: string;
  #last: { configuration: Configuration; at: number; expiries: CertificateExpiry[] } | undefined;

  constructor(nodeName: string) {
    this.#nodeName = nodeName;
  }

  of(configuration: Configuration, now: number): CertificateExpiry[] {
    const last = this.#last;
    if (last?.configuration.sharesWith(configuration, ...KINDS) && Math.abs(now - last.at) < FRESH_MS) {
      return last.expiries;
    }
    const firstOfChain = new Map<string, CertificateExpiry>();
    const latestFirst = certificatesInUse(configuration, this.#nodeName).sort(
      (left, right) => right.expires - left.expires,
    );
    for (const { name, role, expires, certificate } of latestFirst) {
      firstOfChain.set(`${role} ${name}`, {
        name,
        role,
        expires,
        complaint: expiryComplaint(certificate, role, configuration, now),
      });
    }
    this.#last = { configuration, at: now, expiries: [...firstOfChain.values()] };
    return this.#last.expiries;
  }
}
