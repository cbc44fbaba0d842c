import type { Logger } from 'pino';
import type { Configuration } from '#config';
import { certificatesInUse, expiryComplaint } from '#keystore';

const REPEAT_MS = 86_400_000;
const LOOK_MS = 3_600_000;
const KINDS = ['localCertificates', 'serverCertificate', 'trustedCertificates', 'certificatePolicy'] as const;

/** Logs each certificate of this node that is near or past its end: at once, and then daily. */
export class ExpiryWatch {
  readonly #nodeName: string;
  readonly #logger: Logger;
  #configuration: Configuration | undefined;
  #lookedAt = 0;
  #warnedAt = new Map<string, number>();

  constructor(nodeName: string, logger: Logger) {
    this.#nodeName = nodeName;
    this.#logger = logger;
  }

  /** Cheap enough to call on every tick. */
  look(configuration: Configuration | undefined, now: number): void {
    const isUnchanged = configuration && this.#configuration?.sharesWith(configuration, ...KINDS);
    if (!configuration || (isUnchanged && Math.abs(now - this.#lookedAt) < LOOK_MS)) {
      return;
    }
    this.#configuration = configuration;
    this.#lookedAt = now;
    const before = this.#warnedAt;
    this.#warnedAt = new Map();
    for (const { name, role, certificate, expires } of certificatesInUse(configuration, this.#nodeName)) {
      const detail = expiryComplaint(certificate, role, configuration, now);
      const level = now > expires ? 'error' : 'warn';
      const id = `${level} ${role} ${certificate.fingerprint256}`;
      const last = before.get(id);
      if (detail && last !== undefined && now - last < REPEAT_MS) {
        this.#warnedAt.set(id, last);
      } else if (detail) {
        this.#warnedAt.set(id, now);
        const fields = { certificate: name, role, expires: new Date(expires).toISOString(), detail };
        this.#logger[level]({ event: 'certificate', ...fields, node: this.#nodeName });
      }
    }
  }
}
