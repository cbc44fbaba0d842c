import { decodeEap, EapCode, type EapPacket, EapType } from '#eap';
import { Drop } from '#events';
import { randomBytes } from '#openssl';
import {
  AttributeType,
  Code,
  decodePacket,
  encodeReply,
  firstValue,
  joinedValue,
  MalformedPacket,
  PacketTooLarge,
} from '#radius';
import { type AdmittedRequest, admit } from './admission.ts';
import { Conversation } from './conversation.ts';
import { ConversationTable } from './conversation-table.ts';
import { DropLog } from './drop-log.ts';
import { eapReject, identityChallenge } from './eap-replies.ts';
import type { Environment } from './environment.ts';
import { Login } from './login.ts';
import { plainLogin } from './plain-login.ts';
import { PENDING, ReplyCache, requestKey } from './reply-cache.ts';
import { opensLogin, type Relayed, type Routable, type Router } from './router.ts';
import type { Snapshot } from './snapshot.ts';
import { UNANSWERED, UnansweredLogins } from './unanswered.ts';

const STATE_BYTES = 16;

/** A packet as any transport delivers it. */
export interface Incoming extends Routable {
  /** Gives the name of the error if the reply could not be sent. */
  reply(bytes: Buffer): string | undefined;
}

type Answer = Buffer | Drop;

function dropFor(error: unknown): Drop {
  if (error instanceof MalformedPacket) {
    return new Drop('MALFORMED_PACKET', error.message);
  }
  if (error instanceof PacketTooLarge) {
    return new Drop('MALFORMED_PACKET', `its Proxy-State leaves no room for the reply: ${error.message}`);
  }
  return new Drop('INTERNAL_ERROR', error instanceof Error ? error.message : String(error));
}

/** Answers Access-Request and Status-Server. It owns no socket and no timer. */
export class AccessServer {
  snapshot: Snapshot | undefined;
  /** While true, open conversations go on and no new login begins. */
  draining = false;
  readonly #conversations = new ConversationTable();
  readonly #replies = new ReplyCache();
  readonly #unanswered = new UnansweredLogins();
  readonly #environment: Environment;
  readonly #drops: DropLog;
  readonly #router: Router | undefined;
  #monotonicMs = 0;
  #plainLogins = 0;

  constructor(environment: Environment, router?: Router) {
    this.#router = router;
    this.#environment = environment;
    this.#drops = new DropLog(environment);
  }

  get openLogins(): number {
    return this.#conversations.size + this.#plainLogins;
  }

  /** Never rejects: no packet may end the process. */
  async receive(incoming: Incoming): Promise<void> {
    let answer: Answer | undefined;
    try {
      answer = await this.#handle(incoming, this.#router);
    } catch (error) {
      answer = dropFor(error);
    }
    if (answer === UNANSWERED) {
      return;
    }
    if (answer instanceof Drop) {
      this.#drops.report(answer, incoming.address);
      return;
    }
    const failure = answer && incoming.reply(answer);
    if (failure) {
      this.#drops.report(new Drop('REPLY_NOT_SENT', failure), incoming.address);
    }
  }

  shed({ address }: Incoming, cause: string): void {
    this.#drops.report(new Drop('OVERLOADED', cause, this.snapshot?.devices.find(address)?.name), address);
  }

  /** To be called often. Idle times are as precise as these calls. */
  tick(monotonicMs: number): void {
    this.#monotonicMs = monotonicMs;
    this.#conversations.abandonIdle(monotonicMs);
    this.#replies.sweep(monotonicMs);
    this.#unanswered.sweep(monotonicMs);
  }

  abandonAll(): Promise<void> {
    return this.#conversations.abandonAll('the server stopped', 'SERVER_STOPPED');
  }

  async #unlessRelayed(relaying: Promise<Relayed>, incoming: Incoming): Promise<Answer | undefined> {
    const relayed = await relaying;
    return relayed ? relayed.reply : this.#handle(incoming, undefined);
  }

  #handle(incoming: Incoming, router: Router | undefined): Answer | undefined | Promise<Answer | undefined> {
    const { bytes, address, radsecDevice } = incoming;
    const packet = decodePacket(bytes);
    const state = firstValue(packet, AttributeType.state);
    const named = state && this.#conversations.find(state);
    const current = this.snapshot;
    if (!current) {
      return new Drop('NOT_READY', 'this node has no configuration yet');
    }
    const toOwner = state && !named && router?.toOwner(state, incoming);
    if (toOwner) {
      return this.#unlessRelayed(toOwner, incoming);
    }
    const request = admit(packet, incoming, (named?.login.snapshot ?? current).devices);
    if (request instanceof Drop) {
      return request;
    }
    if (packet.code === Code.statusServer) {
      return this.#whyNotNow(request) ?? encodeReply(packet, Code.accessAccept, [], request.secret);
    }
    // Over RadSec the copy may come by another connection, and several devices may share an address.
    const key = requestKey(packet, radsecDevice === undefined ? address : `/${radsecDevice}`);
    const earlier = this.#unanswered.has(key) ? PENDING : this.#replies.get(key);
    if (earlier !== undefined) {
      return earlier === PENDING ? undefined : Buffer.from(earlier, 'latin1');
    }
    if (named && named.login.first.device !== request.device) {
      return new Drop('UNEXPECTED_EAP_PACKET', "the State is another device's", request.device.name);
    }
    if (router && opensLogin(packet)) {
      return this.#unlessRelayed(router.place(key, incoming), incoming);
    }
    const via = incoming.route?.via;
    if (named) {
      named.login.trace.receivedBy = via;
    }
    return this.#answerOnce(key, via === undefined ? request : { ...request, via }, current, named);
  }

  async #answerOnce(
    key: string,
    request: AdmittedRequest,
    current: Snapshot,
    conversation: Conversation | undefined,
  ): Promise<Answer> {
    this.#replies.set(key, PENDING);
    let answer: Answer;
    try {
      answer = await this.#dispatch(request, current, conversation);
    } catch (error) {
      this.#replies.delete(key);
      throw error;
    }
    if (answer === UNANSWERED) {
      this.#unanswered.add(conversation?.state.toString('latin1') ?? key);
    }
    if (answer instanceof Drop) {
      this.#replies.delete(key);
      return answer;
    }
    this.#replies.set(key, answer.toString('latin1'));
    if (conversation) {
      // The device has moved on, so it has the previous reply.
      this.#replies.delete(conversation.latestRequestKey ?? '');
      conversation.latestRequestKey = key;
      conversation.idleAt = this.#monotonicMs + conversation.login.snapshot.idleMs;
    }
    return answer;
  }

  #dispatch(
    request: AdmittedRequest,
    current: Snapshot,
    conversation: Conversation | undefined,
  ): Answer | Promise<Answer> {
    const message = joinedValue(request.packet, AttributeType.eapMessage);
    if (!message) {
      return this.#whyNotNow(request) ?? this.#plain(request, current);
    }
    if (message.length === 0) {
      return this.#whyNotNow(request) ?? identityChallenge(request);
    }
    const packet = decodeEap(message);
    if (!packet) {
      return new Drop('MALFORMED_PACKET', 'the EAP-Message is not an EAP packet', request.device.name);
    }
    if (packet.code === EapCode.response && packet.type === EapType.identity) {
      return this.#whyNotNow(request) ?? this.#begin(request, packet, current, conversation);
    }
    if (conversation) {
      return conversation.continue(request, packet);
    }
    const state = firstValue(request.packet, AttributeType.state);
    if (state && this.#unanswered.has(state.toString('latin1'))) {
      return UNANSWERED;
    }
    const unknown = new Drop('UNKNOWN_CONVERSATION', 'no open login has this State', request.device.name);
    this.#drops.report(unknown, request.address);
    return eapReject(request, packet.identifier);
  }

  #whyNotNow({ device }: AdmittedRequest): Drop | undefined {
    return this.draining ? new Drop('NOT_READY', 'this node is stopping', device.name) : undefined;
  }

  /** A request with an old conversation's State was admitted by that one's revision, which a new login must not use. */
  #newLogin(request: AdmittedRequest, current: Snapshot): Login | Drop {
    const { packet, address } = request;
    const admitted =
      current.devices.find(address) === request.device ? request : admit(packet, request, current.devices);
    return admitted instanceof Drop ? admitted : new Login(admitted, current, this.#environment);
  }

  async #plain(request: AdmittedRequest, snapshot: Snapshot): Promise<Answer> {
    const login = this.#newLogin(request, snapshot);
    if (login instanceof Drop) {
      return login;
    }
    if (this.openLogins >= snapshot.limits.conversations) {
      return new Drop('TOO_MANY_CONVERSATIONS', `this node has ${this.openLogins} open logins`, request.device.name);
    }
    this.#plainLogins++;
    try {
      return await plainLogin(login);
    } finally {
      this.#plainLogins--;
    }
  }

  #begin(
    request: AdmittedRequest,
    identity: EapPacket,
    snapshot: Snapshot,
    named: Conversation | undefined,
  ): Answer | Promise<Answer> {
    const login = this.#newLogin(request, snapshot);
    if (login instanceof Drop) {
      return login;
    }
    for (const replaced of new Set([named, this.#conversations.sameStation(login)])) {
      void replaced?.abandon('the station started again', 'CLIENT_RESTARTED');
    }
    const full = this.#conversations.limitReached(request.address, snapshot.limits);
    if (full) {
      return new Drop('TOO_MANY_CONVERSATIONS', full, request.device.name);
    }
    let conversation: Conversation;
    try {
      conversation = new Conversation(
        login,
        this.#router?.newState() ?? randomBytes(STATE_BYTES),
        this.#environment,
        this.#conversations.remove,
      );
    } catch (error) {
      login.reportFailed(error);
      return eapReject(request, identity.identifier);
    }
    conversation.idleAt = this.#monotonicMs + snapshot.idleMs;
    this.#conversations.add(conversation);
    return conversation.begin(identity);
  }
}
