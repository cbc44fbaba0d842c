import { Refusal } from '#events';
import type { CertificateDetails, ChainCheck, ChainRules, TrustStore } from '#openssl';
import { chainRefusal } from './chain-refusal.ts';

/** A chain that passed every check. The private field keeps anything else from passing for one. */
class AdmittedCertificate {
  readonly #check: ChainCheck;

  constructor(check: ChainCheck) {
    this.#check = check;
  }

  get leaf(): CertificateDetails {
    return this.#check.leaf;
  }

  get chain(): readonly Buffer[] {
    return this.#check.chain;
  }
}

export type { AdmittedCertificate };

/** Decides which client certificates are admitted. Every failure throws a Refusal. */
export class ClientTrust {
  readonly store: TrustStore;
  readonly rules: ChainRules;

  constructor(store: TrustStore, rules: ChainRules) {
    this.store = store;
    this.rules = rules;
  }

  /** Judges the check that a handshake made with `store` and `rules`. */
  async admit(check: ChainCheck | undefined): Promise<AdmittedCertificate> {
    if (!check) {
      throw new Refusal('NO_CLIENT_CERTIFICATE', 'the handshake ended with no client certificate');
    }
    if (check.failure) {
      throw chainRefusal(check.failure);
    }
    return new AdmittedCertificate(check);
  }

  /** For a resumed session, whose handshake shows no certificate. */
  admitAgain(chain: readonly Buffer[]): Promise<AdmittedCertificate> {
    return this.admit(this.store.check(chain, this.rules));
  }
}
