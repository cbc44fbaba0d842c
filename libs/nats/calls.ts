import { errors, type Msg, RequestError } from '@nats-io/transport-node';
import { SealedAnswerSchema, SealedCallSchema } from '#api';
import { type Keyring, type Responder, UnknownKeyError } from '#cluster';
import type { NatsLink } from './link.ts';
import { sha256 } from './log-format.ts';
import { Recent } from './recent.ts';
import { decode, encode } from './wire.ts';

/** Beyond this difference of clocks, a message is taken for a replay. */
export const MAX_SKEW_MS = 10 * 60_000;
const KEY_WAIT_MS = 50;
const KEY_WAITS = 20;

/** In place of a name, which cannot begin with a space: whichever primary is the active one. */
export const ACTIVE_PRIMARY = ' active primary';

/** Just after a rotation, a peer can have the new key a moment before this node does. */
export async function openPatiently(
  link: NatsLink,
  keyring: Keyring,
  sealed: Uint8Array,
  place: string,
): Promise<Buffer> {
  for (let waits = 0; ; waits++) {
    try {
      return keyring.open(sealed, place);
    } catch (error) {
      if (!(error instanceof UnknownKeyError) || waits === KEY_WAITS) {
        throw error;
      }
      await link.pause(KEY_WAIT_MS);
    }
  }
}

/** Sealed requests from one node to another, by name. */
export class Calls {
  readonly #link: NatsLink;
  readonly #keyring: Keyring;
  readonly #responders = new Map<string, Responder>();
  readonly #seen = new Recent<true>(20_000);

  constructor(link: NatsLink, keyring: Keyring, nodeName: string, isListening = (): boolean => true) {
    this.#link = link;
    this.#keyring = keyring;
    link.listen(this.#subjectOf(nodeName), (message) => isListening() && this.#answer(message));
  }

  answer(topic: string, responder: Responder): void {
    this.#responders.set(topic, responder);
  }

  async ask(node: string, topic: string, body: Uint8Array, timeoutMs: number): Promise<Uint8Array> {
    const subject = this.#subjectOf(node);
    const who = node === ACTIVE_PRIMARY ? 'the active primary' : `the node "${node}"`;
    const call = this.#keyring.seal(encode(SealedCallSchema, { topic, body, time: Date.now() }), subject);
    const reply = await this.#link.session.connection.request(subject, call, { timeout: timeoutMs }).catch((error) => {
      if (error instanceof RequestError && error.isNoResponders()) {
        throw new Error(`${who} is not running`);
      }
      throw error instanceof errors.TimeoutError ? new Error(`${who} did not answer within ${timeoutMs} ms`) : error;
    });
    const place = sha256(call).toString('hex');
    const answer = decode(SealedAnswerSchema, await openPatiently(this.#link, this.#keyring, reply.data, place));
    if (answer.failure !== '') {
      throw new Error(answer.failure);
    }
    return answer.body;
  }

  /** A name can hold characters that a subject cannot. */
  #subjectOf(node: string): string {
    return this.#link.subject(
      `call.${sha256(Buffer.from(node.normalize('NFC').toLowerCase())).toString('hex', 0, 12)}`,
    );
  }

  async #answer(message: Msg): Promise<void> {
    const plain = await openPatiently(this.#link, this.#keyring, message.data, message.subject);
    const { topic, body, time } = decode(SealedCallSchema, plain);
    const place = sha256(message.data).toString('hex');
    if (this.#seen.get(place)) {
      return;
    }
    this.#seen.set(place, true);
    const answer = await this.#carryOut(topic, body, time).then(
      (result) => ({ body: result }),
      (error: Error) => ({ failure: error.message || 'the call failed' }),
    );
    message.respond(this.#keyring.seal(encode(SealedAnswerSchema, answer), place));
  }

  async #carryOut(topic: string, body: Uint8Array, time: number): Promise<Uint8Array> {
    const responder = this.#responders.get(topic);
    if (Math.abs(Date.now() - time) > MAX_SKEW_MS) {
      throw new Error("the two nodes' clocks differ by more than ten minutes");
    }
    if (!responder) {
      throw new Error(`the node does not serve "${topic}"; it may run an older release, or still be starting`);
    }
    return responder(body);
  }
}
