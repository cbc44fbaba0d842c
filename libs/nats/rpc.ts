import { errors, type Msg, RequestError } from '@nats-io/transport-node';
import { SealedAnswerSchema, type SealedCall, SealedCallSchema } from '#api';
import type { Responder } from '#bus';
import { BoundedMap } from '#cache';
import { type Keyring, UnknownKeyError } from '#keystore';
import type { NatsLink } from './link.ts';
import { decode, encode, hex, sha256 } from './wire.ts';

export const MAX_SKEW_MS = 10 * 60_000;
const KEY_WAIT_MS = 1000;
const KEY_POLL_MS = 50;
const LOOKUP_MS = 5000;
/** The topic of a lookup, which asks for the instance that currently has a node's name. */
const LOOKUP_TOPIC = '';
const DEFAULT_CHANNEL = 'call';

/** Addresses whichever primary is active. It cannot collide with a node name, which never begins with a space. */
export const ACTIVE_PRIMARY = ' active primary';

/** A message whose time is further from ours is treated as a replay. */
export function isRecent(time: number): boolean {
  return Math.abs(Date.now() - time) <= MAX_SKEW_MS;
}

/** Just after a rotation, a peer can have the new key a moment before this node does. */
export async function decryptWhenKeyArrives(
  link: NatsLink,
  keyring: Keyring,
  encrypted: Uint8Array,
  context: string,
  waitMs = KEY_WAIT_MS,
): Promise<Buffer> {
  for (let waitedMs = 0; ; waitedMs += KEY_POLL_MS) {
    try {
      return keyring.open(encrypted, context);
    } catch (error) {
      if (!(error instanceof UnknownKeyError) || waitedMs >= waitMs) {
        throw error;
      }
      await link.pause(KEY_POLL_MS);
    }
  }
}

/** The other node received the call and returned an error. After any other error, it may have executed the call. */
export class CallRefusedError extends Error {}

/** NATS reports that no node listens for the call. */
export class NotRunningError extends Error {}

export interface NodeRpcOptions {
  /** The node name that this endpoint serves. */
  readonly name: string;
  /** Separates the subjects of endpoints that use different keyrings. */
  readonly channel?: string;
  isListening?(): boolean;
}

/**
 * Encrypted request and reply between nodes. The caller first looks up which instance has the name, and encrypts the
 * call for that instance alone. An instance never executes a call twice, so a replay has no effect, even after a
 * restart or a failover.
 *
 * The first release has no lookup, and sends each call straight to the name. Only calls to or from that release are
 * made that way, so none can be captured and replayed once a cluster is upgraded.
 */
export class NodeRpc {
  readonly #link: NatsLink;
  readonly #keyring: Keyring;
  readonly #channel: string;
  readonly #responders = new Map<string, Responder>();
  readonly #seen = new BoundedMap<true>(40_000);
  readonly #startedAt = Date.now();

  constructor(
    link: NatsLink,
    keyring: Keyring,
    { name, channel = DEFAULT_CHANNEL, isListening = () => true }: NodeRpcOptions,
  ) {
    this.#link = link;
    this.#keyring = keyring;
    this.#channel = channel;
    const subject = this.#subjectOf(name);
    const answerLookup = async (): Promise<Buffer> => Buffer.from(link.instance, 'hex');
    link.listen(subject, async (message) => {
      const call = await this.#decrypt(message);
      if (call.topic === LOOKUP_TOPIC) {
        return isListening() && this.#respond(message, answerLookup());
      }
      // This call names no instance, so one from before our start may already have been executed elsewhere.
      const isFresh = this.#isNew(message) && call.time >= this.#startedAt;
      return isFresh && isListening() && this.#respond(message, this.#execute(call));
    });
    link.listen(`${subject}.${link.instance}`, async (message) => {
      const call = await this.#decrypt(message);
      return this.#isNew(message) && this.#respond(message, this.#execute(call));
    });
  }

  answer(topic: string, responder: Responder): void {
    this.#responders.set(topic, responder);
  }

  async ask(node: string, topic: string, body: Uint8Array, timeoutMs: number): Promise<Uint8Array> {
    const deadline = performance.now() + timeoutMs;
    const subject = this.#subjectOf(node);
    const target = node === ACTIVE_PRIMARY ? 'the active primary' : `the node "${node}"`;
    try {
      const instanceSubject = await this.#lookUpInstance(subject, Math.min(timeoutMs, LOOKUP_MS));
      return await this.#request(instanceSubject, topic, body, Math.max(1, deadline - performance.now()));
    } catch (error) {
      if (error instanceof RequestError && error.isNoResponders()) {
        const otherCause = this.#channel === DEFAULT_CHANNEL ? '' : ', or runs an earlier release';
        throw new NotRunningError(`${target} is not running${otherCause}`);
      }
      throw error instanceof errors.TimeoutError ? new Error(`${target} did not answer in time`) : error;
    }
  }

  /** The name is hashed, because it can hold characters that a subject cannot. */
  #subjectOf(node: string): string {
    const digest = sha256(Buffer.from(node.normalize('NFC').toLowerCase()));
    return this.#link.subject(`${this.#channel}.${digest.toString('hex', 0, 12)}`);
  }

  /**
   * Returns the subject to call. Only the first release refuses a lookup. A refusal is authenticated, so an outsider
   * cannot force that downgrade.
   */
  async #lookUpInstance(subject: string, timeoutMs: number): Promise<string> {
    try {
      return `${subject}.${hex(await this.#request(subject, LOOKUP_TOPIC, Buffer.of(), timeoutMs))}`;
    } catch (error) {
      if (error instanceof CallRefusedError && this.#channel === DEFAULT_CHANNEL) {
        return subject;
      }
      throw error;
    }
  }

  async #request(subject: string, topic: string, body: Uint8Array, timeout: number): Promise<Uint8Array> {
    const deadline = performance.now() + timeout;
    const call = this.#keyring.seal(encode(SealedCallSchema, { topic, body, time: Date.now() }), subject);
    const { data } = await this.#link.session.connection.request(subject, call, { timeout });
    // The call itself may have rotated the key.
    const plain = await decryptWhenKeyArrives(
      this.#link,
      this.#keyring,
      data,
      hex(sha256(call)),
      deadline - performance.now(),
    );
    const answer = decode(SealedAnswerSchema, plain);
    if (answer.failure !== '') {
      throw new CallRefusedError(answer.failure);
    }
    return answer.body;
  }

  async #decrypt({ data, subject }: Msg): Promise<SealedCall> {
    return decode(SealedCallSchema, await decryptWhenKeyArrives(this.#link, this.#keyring, data, subject));
  }

  #isNew({ data }: Msg): boolean {
    const digest = hex(sha256(data));
    const isNew = !this.#seen.get(digest);
    this.#seen.set(digest, true);
    return isNew;
  }

  async #respond(message: Msg, work: Promise<Uint8Array>): Promise<void> {
    const answer = await work.then(
      (body) => ({ body }),
      (error: Error) => ({ failure: error.message || 'the call failed' }),
    );
    message.respond(this.#keyring.seal(encode(SealedAnswerSchema, answer), hex(sha256(message.data))));
  }

  async #execute({ topic, body, time }: SealedCall): Promise<Uint8Array> {
    const responder = this.#responders.get(topic);
    if (!isRecent(time)) {
      throw new Error("the two nodes' clocks differ by more than ten minutes");
    }
    if (!responder) {
      throw new Error(`the node does not serve "${topic}"; it may run another release, or still be starting`);
    }
    return responder(body);
  }
}
