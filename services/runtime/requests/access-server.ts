import type { EapPacket } from '#eap';
import { Drop } from '#events';
import { AttributeType, Code, decodePacket, encodeReply, type Packet, textValue } from '#radius';
import type { Environment } from '../environment.ts';
import { hasTwoStates } from '../login/conflicting-attributes.ts';
import { eapReject, identityChallenge } from '../login/eap-replies.ts';
import { Logins } from '../login/logins.ts';
import type { NodeState } from '../node-state.ts';
import type { Snapshot } from '../snapshot.ts';
import type { AccessRequest } from './access-request.ts';
import { type AdmittedRequest, admit, isSameDevice } from './admission.ts';
import { type Answer, dropFor, reply, send } from './answer.ts';
import { contentOf, startsLogin } from './content.ts';
import { DropLog } from './drop-log.ts';
import { Duplicates, requestKey } from './duplicates.ts';
import type { Incoming } from './incoming.ts';
import type { Router, Unreachable } from './router.ts';

/** Answers Access-Request and Status-Server, from any transport. It owns no socket and no timer. */
export class AccessServer implements NodeState {
  snapshot: Snapshot | undefined;
  draining = false;
  readonly #router: Router | undefined;
  readonly #whyTooStale: () => string | undefined;
  readonly #duplicates = new Duplicates();
  readonly #logins: Logins;
  readonly #drops: DropLog;

  constructor(environment: Environment, router?: Router, whyTooStale: () => string | undefined = () => undefined) {
    this.#router = router;
    this.#whyTooStale = whyTooStale;
    this.#logins = new Logins(environment, router);
    this.#drops = new DropLog(environment);
  }

  get openLogins(): number {
    return this.#logins.open;
  }

  get takesLogins(): boolean {
    return !this.draining && this.#whyTooStale() === undefined;
  }

  /** Never rejects: no packet may end the process. */
  async receive(incoming: Incoming): Promise<void> {
    send(await this.#answer(incoming).catch(dropFor), incoming, this.#drops);
  }

  /** To be called often. Timeouts are as precise as these calls. */
  tick(monotonicMs: number): void {
    this.#logins.tick(monotonicMs);
    this.#duplicates.expire(monotonicMs);
  }

  abandonAll(): Promise<void> {
    return this.#logins.abandonAll();
  }

  /** A packet's path: decode, go to its login's node, check, choose a node for a new login, deduplicate, dispatch. */
  async #answer(incoming: Incoming): Promise<Answer> {
    const packet = decodePacket(incoming.bytes);
    if (!this.snapshot) {
      return new Drop('NOT_READY', 'this node has no configuration yet');
    }
    // RFC 5997 sections 2 and 3: a Status-Server is never forwarded, whatever it carries.
    if (packet.code === Code.statusServer) {
      return this.#status(packet, incoming, this.snapshot);
    }

    // Before the checks, because only the login's own node has the revision, and so the secret, that it began with.
    const state = textValue(packet, AttributeType.state, 'latin1');
    const toOwner =
      this.#router && state && !this.#logins.find(state)
        ? await this.#router.toOwner(Buffer.from(state, 'latin1'), incoming)
        : undefined;
    if (toOwner && toOwner.kind !== 'local' && toOwner.kind !== 'unreachable') {
      return toOwner;
    }

    let request = this.#check(packet, state, incoming, this.snapshot);
    if (request instanceof Drop) {
      return request;
    }
    if (toOwner?.kind === 'unreachable' && !startsLogin(request.content)) {
      return this.#strand(request, toOwner);
    }

    if (this.#router && startsLogin(request.content) && !this.#duplicates.isDuplicate(request)) {
      const routed = await this.#router.chooseNode(request.key, incoming);
      if (routed.kind !== 'local') {
        return routed;
      }
      // A revision that arrived during that wait may have removed the device or the user.
      if (request.snapshot !== this.snapshot) {
        request = this.#check(packet, state, incoming, this.snapshot);
      }
    }

    return request instanceof Drop ? request : await this.#duplicates.answerOnce(request, this.#dispatch);
  }

  #status(packet: Packet, incoming: Incoming, snapshot: Snapshot): Answer {
    const admitted = admit(packet, incoming, snapshot.devices);
    if (admitted instanceof Drop) {
      return admitted;
    }
    return this.#whyNoLogins(admitted) ?? reply(encodeReply(packet, Code.accessAccept, [], admitted.secret));
  }

  #whyNoLogins({ device }: AdmittedRequest): Drop | undefined {
    if (this.draining) {
      return new Drop('NOT_READY', 'this node is stopping', device.name);
    }
    const stale = this.#whyTooStale();
    return stale === undefined ? undefined : new Drop('CONFIGURATION_STALE', stale, device.name);
  }

  /** No reply, so that a retransmission gets through if the login's node comes back. No other node can go on with it. */
  #strand(request: AccessRequest, { owner, node }: Unreachable): Drop {
    const reportLost = (detail: string): void => this.#logins.reportLost(request, detail);
    this.#router?.watchStranded({ state: request.state as string, owner, idleMs: request.snapshot.idleMs, reportLost });
    const detail = `the login's node${node === undefined ? '' : ` "${node}"`} does not answer`;
    return new Drop('LOGIN_NODE_UNREACHABLE', detail, request.admitted.device.name);
  }

  /** Chooses the request's revision, and checks the request against it. */
  #check(packet: Packet, state: string | undefined, incoming: Incoming, latest: Snapshot): AccessRequest | Drop {
    const content = contentOf(packet);
    const conversationOfState = this.#logins.find(state);
    // A new login may carry the State of the one that it replaces, and must not inherit that one's revision or replies.
    const conversation = startsLogin(content) ? undefined : conversationOfState;
    const snapshot = conversation?.login.snapshot ?? latest;
    const admitted = admit(packet, incoming, snapshot.devices);
    if (admitted instanceof Drop) {
      return admitted;
    }
    if (state !== undefined && hasTwoStates(packet)) {
      return new Drop('MALFORMED_PACKET', 'it has two different State attributes', admitted.device.name);
    }
    if (conversationOfState && !isSameDevice(conversationOfState.login.firstRequest, admitted)) {
      return new Drop('UNEXPECTED_EAP_PACKET', "the State is another device's", admitted.device.name);
    }
    return { admitted, content, key: requestKey(admitted), state, conversation, snapshot };
  }

  /** The one place where a request is handed to whatever answers it. */
  readonly #dispatch = (request: AccessRequest): Answer | Promise<Answer> => {
    const { admitted, content } = request;
    const refusal = startsLogin(content) ? this.#whyNoLogins(admitted) : undefined;
    if (refusal) {
      return refusal;
    }
    switch (content.kind) {
      case 'nonEap':
        return this.#logins.runNonEap(request);
      case 'eapStart':
        return reply(identityChallenge(admitted));
      case 'eapIdentity':
        return this.#logins.startEap(request, content.eap);
      case 'eapContinuation':
        return request.conversation
          ? this.#logins.continueEap(request.conversation, admitted, content.eap)
          : this.#rejectUnknown(request, content.eap);
      case 'malformedEap':
        return new Drop('MALFORMED_PACKET', 'the EAP-Message is not an EAP packet', admitted.device.name);
    }
  };

  /** The login has ended or was never here. A reject makes the client start again, but is never sent for a fault of ours. */
  #rejectUnknown({ admitted, state = '' }: AccessRequest, { identifier }: EapPacket): Answer {
    const unknown = new Drop('UNKNOWN_CONVERSATION', 'no open login has this State', admitted.device.name);
    // A stopping node abandons the logins that outlast its drain.
    if (this.draining || this.#router?.mayHaveDelayed(Buffer.from(state, 'latin1'))) {
      return unknown;
    }
    this.#drops.report(unknown, admitted.address);
    return reply(eapReject(admitted, identifier));
  }
}
