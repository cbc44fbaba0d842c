import type { EapPacket } from '#eap';
import { Abandonment, Drop } from '#events';
import { randomBytes } from '#openssl';
import type { Environment } from '../environment.ts';
import type { AccessRequest } from '../requests/access-request.ts';
import type { AdmittedRequest } from '../requests/admission.ts';
import { type Answer, reply } from '../requests/answer.ts';
import type { Router } from '../requests/router.ts';
import { Conversation } from './conversation.ts';
import { ConversationTable } from './conversation-table.ts';
import { eapReject } from './eap-replies.ts';
import { Login } from './login.ts';
import { runNonEapLogin } from './non-eap/non-eap-login.ts';

const STATE_BYTES = 16;

/** The logins that are open on this node: it starts them within the limits, and times them out. */
export class Logins {
  readonly #conversations = new ConversationTable();
  readonly #environment: Environment;
  readonly #router: Router | undefined;
  #openWithoutEap = 0;
  #monotonicMs = 0;

  constructor(environment: Environment, router: Router | undefined) {
    this.#environment = environment;
    this.#router = router;
  }

  get open(): number {
    return this.#conversations.size + this.#openWithoutEap;
  }

  find(state: string | undefined): Conversation | undefined {
    return state === undefined ? undefined : this.#conversations.find(state);
  }

  async runNonEap({ admitted, snapshot }: AccessRequest): Promise<Answer> {
    if (this.open >= snapshot.limits.conversations) {
      return new Drop('TOO_MANY_CONVERSATIONS', `this node has ${this.open} open logins`, admitted.device.name);
    }
    this.#openWithoutEap++;
    try {
      return await runNonEapLogin(new Login(admitted, snapshot, this.#environment));
    } finally {
      this.#openWithoutEap--;
    }
  }

  startEap({ admitted, snapshot, state }: AccessRequest, identity: EapPacket): Answer | Promise<Answer> {
    const login = new Login(admitted, snapshot, this.#environment);
    for (const replaced of new Set([this.find(state), this.#conversations.sameStation(login)])) {
      void replaced?.abandon('the station started again', 'CLIENT_RESTARTED');
    }
    const limit = this.#conversations.limitReached(admitted.address, snapshot.limits);
    if (limit) {
      return new Drop('TOO_MANY_CONVERSATIONS', limit, admitted.device.name);
    }
    let conversation: Conversation;
    try {
      const newState = this.#router?.newState() ?? randomBytes(STATE_BYTES);
      conversation = new Conversation(login, newState, this.#environment, this.#conversations.remove);
    } catch (error) {
      login.reportFailed(error);
      return reply(eapReject(admitted, identity.identifier));
    }
    this.#restartIdleTimer(conversation);
    this.#conversations.add(conversation);
    return conversation.start(identity);
  }

  async continueEap(conversation: Conversation, request: AdmittedRequest, eap: EapPacket): Promise<Answer> {
    const answer = await conversation.continue(request, eap);
    // A discarded packet must not keep a conversation open.
    if (answer.kind === 'reply') {
      this.#restartIdleTimer(conversation);
    }
    return answer;
  }

  /** Writes the one event of a login that another node began, and cannot finish. */
  reportLost({ admitted, snapshot }: AccessRequest, detail: string): void {
    new Login(admitted, snapshot, this.#environment).reportFailed(new Abandonment('LOGIN_LOST', detail));
  }

  tick(monotonicMs: number): void {
    this.#monotonicMs = monotonicMs;
    this.#conversations.abandonIdle(monotonicMs, this.#router?.troubledAt ?? Number.NEGATIVE_INFINITY);
  }

  abandonAll(): Promise<void> {
    return this.#conversations.abandonAll('the server stopped', 'SERVER_STOPPED');
  }

  #restartIdleTimer(conversation: Conversation): void {
    conversation.idleAt = this.#monotonicMs + conversation.login.snapshot.idleMs;
  }
}
