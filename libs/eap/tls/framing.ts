import { Refusal } from '#events';
import type { Channel } from '../channel.ts';
import type { Wait } from '../link.ts';
import { type EapPacket, EMPTY } from '../packet.ts';
import { violation } from '../reader.ts';
import { decodeFrame, type Frame, FrameFlag, fragment, Reassembly } from './frames.ts';

const FIRST_ANSWER: Wait = { what: 'the ClientHello', silence: 'CLIENT_SILENT_AFTER_OFFER' };
const NEXT_FRAGMENT: Wait = {
  what: "the next fragment of the client's message",
  silence: 'CLIENT_SILENT_IN_FRAGMENTS',
};

/** Exchanges whole TLS messages over a channel, in as many fragments as they need. */
export class Framing {
  /** The method's version, once the peer has answered the Start. */
  version = 0;
  readonly channel: Channel;
  readonly #maxBytes: number;
  /** Absent for EAP-TLS, in which the version bits are reserved and ignored. */
  readonly #versions: readonly number[] | undefined;

  constructor(channel: Channel, maxBytes: number, versions: readonly number[] | undefined) {
    this.channel = channel;
    this.#maxBytes = maxBytes;
    this.#versions = versions;
  }

  /** `adviceFor` says what to set so that a version is allowed, if any setting can. */
  async start(data: Buffer = EMPTY, adviceFor?: (version: number) => string | undefined): Promise<Buffer> {
    const versions = this.#versions;
    const offer = Buffer.concat([Buffer.of(FrameFlag.start | Math.max(0, ...(versions ?? []))), data]);
    const frame = decodeFrame((await this.channel.exchange(offer, FIRST_ANSWER)).data);
    if (versions && !versions.includes(frame.version)) {
      const detail = `the client speaks version ${frame.version} of the method; allowed: ${versions.join(', ')}`;
      throw new Refusal('NO_COMMON_METHOD', `${detail}; ${adviceFor?.(frame.version) ?? 'set the client to that'}`);
    }
    this.version = versions ? frame.version : 0;
    return this.#receive(frame);
  }

  async exchange(message: Buffer, wait: Wait): Promise<Buffer> {
    const frames = fragment(message, this.version, this.channel.link.mtu);
    const last = frames.pop() ?? EMPTY;
    for (const [index, data] of frames.entries()) {
      const what = `the acknowledgement of fragment ${index + 1} of ${frames.length + 1}`;
      const answer = await this.#send(data, { what, silence: 'CLIENT_SILENT_IN_FRAGMENTS' });
      if (answer.payload.length > 0 || answer.more) {
        throw violation(`the client sent data instead of ${what}`);
      }
    }
    const answer = this.#frameIn(await this.channel.exchange(last, wait));
    const whole = !answer.more && answer.totalLength === undefined;
    return whole ? answer.payload : this.#receive(answer);
  }

  async #receive(first: Frame): Promise<Buffer> {
    const reassembly = new Reassembly(this.#maxBytes);
    let message = reassembly.add(first);
    while (!message) {
      message = reassembly.add(await this.#send(Buffer.of(this.version), NEXT_FRAGMENT));
    }
    return message;
  }

  async #send(data: Buffer, wait: Wait): Promise<Frame> {
    return this.#frameIn(await this.channel.exchange(data, wait));
  }

  #frameIn({ data }: EapPacket): Frame {
    const frame = decodeFrame(data);
    if (this.#versions && frame.version !== this.version) {
      throw violation(`the client changed the method's version from ${this.version} to ${frame.version}`);
    }
    return frame;
  }
}
