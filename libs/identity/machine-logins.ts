import type { SessionCache } from '#cache';
import type { MachineMethod } from '#config';
import { Refusal } from '#events';
import type { IdentityFacts } from './verified-identity.ts';

const FORMAT = 1;

const SETTING_BY_METHOD: Readonly<Record<string, MachineMethod>> = {
  eapTls: 'eapTls',
  eapFast: 'eapFast',
  eapTtls: 'eapTtls',
  'peap/eapTls': 'eapTls',
  'peap/eapMschapv2': 'peapMschapv2',
  'peap/eapGtc': 'peapGtc',
};

/** Throws if the identity is a computer's, and its store's machineAuthentication does not allow this method. */
export function requireMachineMethod(
  facts: Omit<IdentityFacts, 'evidence'>,
  method: string,
  innerMethod: string | undefined,
): void {
  const setting = SETTING_BY_METHOD[method] ?? SETTING_BY_METHOD[`${method}/${innerMethod}`];
  if (facts.machineMethods && !(setting && facts.machineMethods.includes(setting))) {
    const allowed = facts.machineMethods.join(', ') || 'no method';
    const detail = `the computer "${facts.name}" used ${setting ?? method}; machineAuthentication allows ${allowed}`;
    throw new Refusal('MACHINE_AUTHENTICATION_DISABLED', detail);
  }
}

/** Records the stations on which any node has recently accepted a machine. */
export class MachineLogins {
  readonly #cache: SessionCache;

  constructor(cache: SessionCache) {
    this.#cache = cache;
  }

  /** Why `find` cannot know for now. */
  get problem(): string | undefined {
    return this.#cache.problem;
  }

  record(station: string, machine: string, expiresAt: number): Promise<void> {
    return this.#cache.put(`machine:${station}`, Buffer.from(String.fromCharCode(FORMAT) + machine), expiresAt);
  }

  /** The name of the machine that was accepted on this station. */
  async find(station: string): Promise<string | undefined> {
    const bytes = await this.#cache.get(`machine:${station}`);
    return bytes?.[0] === FORMAT ? bytes.toString('utf8', 1) : undefined;
  }
}
