import type { Link, Wait } from './link.ts';
import { EapCode, type EapPacket, EapType } from './packet.ts';

/** The peer declined a method, and named those that it wants (RFC 3748 section 5.3). */
export class Nak {
  readonly wanted: readonly number[];

  constructor(wanted: readonly number[]) {
    this.wanted = wanted;
  }
}

/** One method's view of a link. */
export class Channel {
  readonly link: Link;
  readonly #type: number;
  #answered = false;

  constructor(link: Link, type: number) {
    this.link = link;
    this.#type = type;
  }

  /** Sends a request of the method's type. The peer may decline only the first, which throws a Nak. */
  async exchange(data: Buffer, wait: Wait): Promise<EapPacket> {
    const request = { code: EapCode.request, identifier: this.link.nextIdentifier, type: this.#type, data };
    const answer = await this.link.send(request, wait, this.#fits);
    if (answer.type === EapType.nak) {
      throw new Nak([...answer.data].filter((type) => type !== 0));
    }
    this.#answered = true;
    return answer;
  }

  readonly #fits = ({ code, type }: EapPacket): boolean =>
    code === EapCode.response && (type === this.#type || (type === EapType.nak && !this.#answered));
}
