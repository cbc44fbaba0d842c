import { BoundedMap } from '#cache';
import type { StrandedLogin } from '../requests/router.ts';
import type { Peers } from './peers.ts';

const MAX_WATCHED = 5000;
const MAX_REPORTED = 100_000;

interface Watched extends StrandedLogin {
  readonly since: number;
  /** The count of its node's last heartbeat by then. */
  readonly count: number;
}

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
  readonly #watched = new Map<string, Watched>();
  readonly #reported = new BoundedMap<true>(MAX_REPORTED);

  constructor(parts: LostLoginsParts) {
    this.#parts = parts;
  }

  watch(login: StrandedLogin): void {
    const { state, owner } = login;
    const count = this.#parts.peers.get(owner)?.heartbeat.count ?? 0;
    if (this.#watched.size < MAX_WATCHED && !this.#watched.has(state) && !this.#reported.has(state)) {
      this.#watched.set(state, { ...login, since: performance.now(), count });
    }
  }

  tick(): void {
    for (const [state, login] of this.#watched) {
      const peer = this.#parts.peers.get(login.owner);
      const node = peer ? `its node "${peer.heartbeat.node}"` : 'its node';
      const timedOut = performance.now() - login.since >= login.idleMs;
      if (peer?.hasEnded) {
        void this.#report(login, `${node} has ended`);
      } else if (peer?.path) {
        // A node that has just died counts as running for a few seconds more, so only a new heartbeat shows that it is.
        if (peer.heartbeat.count > login.count) {
          this.#watched.delete(state);
        }
      } else if (timedOut && !this.#parts.isCutOff()) {
        void this.#report(login, `${node} has been silent for longer than limits.idleTimeout`);
      } else if (timedOut) {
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
