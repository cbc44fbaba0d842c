import type { Msg } from '@nats-io/transport-node';
import { type ClusterMember, decryptWhenKeyArrives, ReplayGuard } from '#nats';
import { MessageType, type OnMessage, type PeerConnection } from './peer-port/peer-connection.ts';
import type { Peers } from './peers.ts';

const MAX_WAITING = 20_000;
/** A request waits at least this long, because a peer that has just started may not have sent a heartbeat yet. */
const GRACE_TICKS = 5;
const NO_RESPONDERS = 503;

export type RequestKind = 'claim' | 'packet';

/**
 * `absent`: the path failed, and another try may find one. `gone`: the peer is silent on both paths. `slow`: it is
 * alive but did not answer.
 */
export type Failure = 'absent' | 'gone' | 'slow';

type Responder = (request: Buffer, sender: string) => Uint8Array | Promise<Uint8Array>;

interface Waiting {
  readonly instance: string;
  /** Undefined if the request went by NATS. */
  readonly connection: PeerConnection | undefined;
  readonly limitTicks: number;
  ticks: number;
  settle(outcome: Buffer | Failure): void;
}

/**
 * Encrypted requests between instances, by a peer connection or else by NATS. There is one for each packet, so to stay
 * cheap none allocates a timer or an Error.
 */
export class PeerRequests {
  readonly #member: ClusterMember;
  readonly #peers: Peers;
  readonly #inbox: string;
  readonly #responders = new Map<number, Responder>();
  readonly #waiting = new Map<number, Waiting>();
  readonly #replays = new ReplayGuard();
  #count = 0;
  #answering = 0;

  constructor(member: ClusterMember, peers: Peers) {
    const { link } = member;
    this.#member = member;
    this.#peers = peers;
    this.#inbox = link.subject(`reply.${link.instance}.`);
    link.listen(`${this.#inbox}*`, (message) => this.#takeNatsReply(message));
    link.onChange(() => {
      for (const [number, { connection }] of [...this.#waiting]) {
        if (!connection) {
          this.#settle(number, 'absent');
        }
      }
    });
  }

  get inFlight(): number {
    return this.#waiting.size + this.#answering;
  }

  serve(kind: RequestKind, responder: Responder): void {
    const { link, keyring } = this.#member;
    this.#responders.set(MessageType[kind], responder);
    link.listen(link.subject(`${kind}.${link.instance}`), ({ subject, reply = '', data }) =>
      this.#answer(
        async () => {
          const request = await decryptWhenKeyArrives(link, keyring, data, `${subject} ${reply}`);
          const [sender = '', number] = reply.split('.').slice(-2);
          return this.#replays.isNew(sender, Number(number)) ? responder(request, sender) : undefined;
        },
        (answer) => link.send(reply, keyring.seal(answer, reply)),
      ),
    );
  }

  /** Takes a request or a reply from a peer connection. */
  readonly receive: OnMessage = (connection, type, number, body) => {
    const responder = this.#responders.get(type);
    if (responder) {
      void this.#answer(
        () => responder(body, connection.instance as string),
        (answer) => connection.send(MessageType.reply, number, answer),
      );
    } else if (type === MessageType.reply && this.#waiting.get(number)?.connection === connection) {
      this.#settle(number, body);
    }
  };

  ask(instance: string, kind: RequestKind, request: Uint8Array, limitTicks: number): Promise<Buffer | Failure> {
    if (this.#waiting.size >= MAX_WAITING) {
      return Promise.resolve('slow');
    }
    const peer = this.#peers.get(instance);
    const connection = peer?.path === 'direct' ? peer.connection : undefined;
    const number = this.#count++;
    if (connection) {
      connection.send(MessageType[kind], number, request);
    } else if (!this.#sendByNats(instance, kind, number, request)) {
      return Promise.resolve('absent');
    }
    return new Promise((settle) => this.#waiting.set(number, { instance, connection, limitTicks, ticks: 0, settle }));
  }

  tick(): void {
    for (const [number, waiting] of this.#waiting) {
      const { instance, connection, limitTicks } = waiting;
      const path = this.#peers.get(instance)?.path;
      waiting.ticks++;
      if (connection && (path === 'nats' || !connection.socket.isOpen)) {
        this.#settle(number, 'absent');
      } else if (waiting.ticks > GRACE_TICKS && !path) {
        this.#settle(number, 'gone');
      } else if (waiting.ticks > limitTicks) {
        this.#settle(number, 'slow');
      }
    }
  }

  /** A request that cannot be read or answered is dropped, as is one beyond the bound. */
  async #answer(
    work: () => Uint8Array | Promise<Uint8Array | undefined>,
    send: (answer: Uint8Array) => unknown,
  ): Promise<void> {
    if (this.#answering < MAX_WAITING) {
      this.#answering++;
      try {
        const answer = await work();
        if (answer) {
          send(answer);
        }
      } catch {
        // The asker gives up after its own limit.
      }
      this.#answering--;
    }
  }

  #sendByNats(instance: string, kind: RequestKind, number: number, request: Uint8Array): boolean {
    const { link, keyring } = this.#member;
    const [subject, reply] = [link.subject(`${kind}.${instance}`), this.#inbox + number];
    return link.problem === undefined && link.send(subject, keyring.seal(request, `${subject} ${reply}`), reply);
  }

  async #takeNatsReply({ subject, data, headers }: Msg): Promise<void> {
    const { link, keyring } = this.#member;
    const number = Number(subject.slice(this.#inbox.length));
    const waiting = this.#waiting.get(number);
    if (waiting && !waiting.connection) {
      const absent = data.length === 0 && headers?.code === NO_RESPONDERS;
      this.#settle(number, absent ? 'absent' : await decryptWhenKeyArrives(link, keyring, data, subject));
    }
  }

  #settle(number: number, outcome: Buffer | Failure): void {
    this.#waiting.get(number)?.settle(outcome);
    this.#waiting.delete(number);
  }
}
