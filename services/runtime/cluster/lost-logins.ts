import { BoundedMap } from '#cache';
import type { StrandedLogin } from '../requests/router.ts';
import type { Peers } from './peers.ts';

const MAX_WATCHED = 5000;
const MAX_REPORTED = 100_000;

export interface LostLoginsParts {
  readonly peers: Peers;
  /** True while the fault may be this node's own, so that the others may be finishing the login. */
  isCutOff(): boolean;
  /** Retransmissions reach several nodes, and only the first to claim a login reports it. */
  claim(state: string): Promise<boolean>;
}

/** Watches the logins whose node does not answer, and reports each once if that node has ended or stays away. */
export class LostLogins {
  readonly #parts: LostLoginsParts;
  readonly #watched = new Map<string, StrandedLogin & { readonly since: number }>();
  readonly #reported = new BoundedMap<true>(MAX_REPORTED);

  constructor(parts: LostLoginsParts) {
    this.#parts = parts;
  }

  watch(login: StrandedLogin): void {
    const { state } = login;
    if (this.#watched.size < MAX_WATCHED && !this.#watched.has(state) && !this.#reported.has(state)) {
      this.#watched.set(state, { ...login, since: performance.now() });
    }
  }

  tick(): void {
    for (const [state, login] of this.#watched) {
      const peer = this.#parts.peers.get(login.owner);
      const node = peer ? `its node "${peer.heartbeat.node}"` : 'its node';
      const timedOut = performance.now() - login.since >= login.idleMs;
      if (peer?.hasEnded) {
        void this.#report(login, `${node} has ended`);
      } else if (timedOut && !peer?.path && !this.#parts.isCutOff()) {
        void this.#report(login, `${node} has been silent for longer than limits.idleTimeout`);
      } else if (timedOut || peer?.path) {
        this.#watched.delete(state);
      }
    }
  }

  async #report({ state, reportLost }: StrandedLogin, detail: string): Promise<void> {
    this.#watched.delete(state);
    this.#reported.set(state, true);
    if (await this.#parts.claim(state)) {
      reportLost(detail);
    }
  }
}
