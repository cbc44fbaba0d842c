import type { Limits } from '#config';
import type { Reason } from '#events';
import type { Conversation } from './conversation.ts';
import type { Login } from './login.ts';

/** Scoped to the sender, so that one device cannot end the logins of another by naming their stations. */
function stationKey({ firstRequest, station }: Login): string | undefined {
  return station && `${firstRequest.radsecDevice ?? ''}\0${firstRequest.address} ${station}`;
}

/** The open conversations: by State, by station, and counted per sender. */
export class ConversationTable {
  readonly #byState = new Map<string, Conversation>();
  readonly #byStation = new Map<string, Conversation>();
  readonly #perSender = new Map<string, number>();

  get size(): number {
    return this.#byState.size;
  }

  find(stateText: string): Conversation | undefined {
    return this.#byState.get(stateText);
  }

  /** The conversation that this login would replace. */
  sameStation(login: Login): Conversation | undefined {
    return this.#byStation.get(stationKey(login) ?? '');
  }

  /** Which limit leaves no room for another conversation from this address, if any. */
  limitReached(address: string, limits: Limits): string | undefined {
    if (this.size >= limits.conversations) {
      return `this node has ${this.size} open logins`;
    }
    const open = this.#perSender.get(address) ?? 0;
    return open >= limits.conversationsPerDevice ? `${address} has ${open} open logins` : undefined;
  }

  add(conversation: Conversation): void {
    const { login, stateText } = conversation;
    const station = stationKey(login);
    this.#byState.set(stateText, conversation);
    this.#count(login.firstRequest.address, 1);
    if (station) {
      this.#byStation.set(station, conversation);
    }
  }

  readonly remove = (conversation: Conversation): void => {
    const { login, stateText } = conversation;
    if (!this.#byState.delete(stateText)) {
      return;
    }
    this.#count(login.firstRequest.address, -1);
    const station = stationKey(login);
    if (station && this.#byStation.get(station) === conversation) {
      this.#byStation.delete(station);
    }
  };

  /** `troubledAt` is when a fault of the cluster could last have kept a packet from this node. */
  abandonIdle(monotonicMs: number, troubledAt: number): void {
    for (const conversation of this.#byState.values()) {
      if (conversation.idleAt <= monotonicMs) {
        const { idleMs, limits } = conversation.login.snapshot;
        const doubt = troubledAt > monotonicMs - idleMs ? ', in which some nodes could not reach this one' : '';
        void conversation.abandon(`nothing came for ${limits.idleTimeout}${doubt}`);
      }
    }
  }

  async abandonAll(circumstance: string, reason: Reason): Promise<void> {
    await Promise.all([...this.#byState.values()].map((conversation) => conversation.abandon(circumstance, reason)));
  }

  #count(address: string, change: number): void {
    const open = (this.#perSender.get(address) ?? 0) + change;
    if (open === 0) {
      this.#perSender.delete(address);
    } else {
      this.#perSender.set(address, open);
    }
  }
}
