import type { z } from 'zod';
import type { Responder } from '#bus';
import type { ClusterNode } from '#config';
import { hasKey, type Keyring } from '#keystore';
import { type ClusterMember, decodeJson, decryptWhenKeyArrives, encodeJson, type NatsLink, NodeRpc } from '#nats';

const CALL_MS = 2000;

/**
 * Calls to the other primaries, whichever of them is active. They are encrypted with the primaries' key. A primary of
 * the first release serves none of them, and so looks like one that is not running.
 */
export class PrimaryPeers {
  readonly link: NatsLink;
  readonly ownName: string;
  readonly #member: ClusterMember;
  readonly #keyring: Keyring;
  readonly #nodes: () => readonly ClusterNode[];
  readonly #endpoints = new Map<string, NodeRpc>();
  /** The signing keys of the primaries whose last call timed out. */
  readonly #silent = new Set<string>();

  constructor(member: ClusterMember, primariesKeyring: Keyring, nodes: () => readonly ClusterNode[]) {
    this.link = member.link;
    this.ownName = member.name;
    this.#member = member;
    this.#keyring = primariesKeyring;
    this.#nodes = nodes;
  }

  list(): ClusterNode[] {
    return this.#nodes().filter((node) => node.role === 'primary' && !hasKey(node, this.#member.nodeKey.publicKey));
  }

  /** Callers skip a silent primary, so that a frozen one delays only the first of them. */
  isSilent({ signingKey }: ClusterNode): boolean {
    return this.#silent.has(signingKey);
  }

  answer(topic: string, responder: Responder): void {
    this.#endpoint(topic).answer(topic, responder);
  }

  answerJson<Schema extends z.ZodType>(
    topic: string,
    schema: Schema,
    respond: (request: z.output<Schema>) => unknown,
  ): void {
    this.answer(topic, async (request) => encodeJson(respond(decodeJson(schema, request)) ?? null));
  }

  async ask(
    { name, signingKey }: ClusterNode,
    topic: string,
    body: Uint8Array,
    limitMs = CALL_MS,
  ): Promise<Uint8Array> {
    const startedAt = performance.now();
    this.#forgetRemoved();
    try {
      const answer = await this.#endpoint(topic).ask(name, topic, body, limitMs);
      this.#silent.delete(signingKey);
      return answer;
    } catch (error) {
      if (performance.now() - startedAt > limitMs / 2) {
        this.#silent.add(signingKey);
      } else {
        this.#silent.delete(signingKey);
      }
      throw error;
    }
  }

  /** Asks every primary that is not silent. `missing` names those that gave no answer. */
  async askAll<Schema extends z.ZodType>(
    topic: string,
    request: unknown,
    schema: Schema,
  ): Promise<{ answers: z.output<Schema>[]; missing: string[] }> {
    const answers: z.output<Schema>[] = [];
    const peers = this.list();
    const missing = new Set(peers.map(({ name }) => name));
    const askOne = async (peer: ClusterNode): Promise<void> => {
      answers.push(decodeJson(schema, await this.ask(peer, topic, encodeJson(request))));
      missing.delete(peer.name);
    };
    await Promise.allSettled(peers.filter((peer) => !this.isSilent(peer)).map(askOne));
    return { answers, missing: [...missing] };
  }

  /**
   * Unlike a call, this reaches a frozen primary when it wakes. NATS can repeat it at any time, so it must say only
   * what stays true.
   */
  announce(topic: string, body: Uint8Array): void {
    const subject = this.#announcementSubject(topic);
    this.link.send(subject, this.#keyring.seal(body, subject));
  }

  onAnnouncement(topic: string, listener: (body: Uint8Array) => void): void {
    this.link.listen(this.#announcementSubject(topic), async ({ data, subject }) =>
      listener(await decryptWhenKeyArrives(this.link, this.#keyring, data, subject)),
    );
  }

  #announcementSubject(topic: string): string {
    return this.link.subject(`primaries-${topic}`);
  }

  /** Each topic has its own endpoint, so that a busy topic cannot push another's calls out of the replay check. */
  #endpoint(topic: string): NodeRpc {
    const endpoint =
      this.#endpoints.get(topic) ??
      new NodeRpc(this.link, this.#keyring, { name: this.ownName, channel: `primaries-${topic}` });
    this.#endpoints.set(topic, endpoint);
    return endpoint;
  }

  #forgetRemoved(): void {
    for (const key of this.#silent) {
      if (!this.list().some(({ signingKey }) => signingKey === key)) {
        this.#silent.delete(key);
      }
    }
  }
}
