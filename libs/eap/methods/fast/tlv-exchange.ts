// RFC 4851 sections 3.3 and 3.6.2: the TLV conversation inside the tunnel.
import { Refusal } from '#events';
import { randomBytes } from '#openssl';
import type { Link, Wait } from '../../link.ts';
import { type EapPacket, EapType, encodeEap } from '../../packet.ts';
import { violation } from '../../reader.ts';
import { decodeInnerEap, innerLink } from '../../tls/inner-link.ts';
import type { Tunnel } from '../../tls/tunnel.ts';
import { decodeTlvs, encodeTlv, onlyTlv, saysSuccess, statusTlv, type Tlv } from '../../tlv.ts';
import { MschapOpcode } from '../mschapv2/messages.ts';
import { type FastBinding, NONCE_BYTES } from './keys.ts';
import { bigEndian, FastTlv, numberIn, pacTlvsIn } from './tlvs.ts';

const KNOWN_TLVS: readonly number[] = Object.values(FastTlv);
const VENDOR_TLV = 7;
const RESULTS = [FastTlv.result, FastTlv.intermediateResult];
const ERROR_CODES: Partial<Record<string, number>> = { FAST_CRYPTOBINDING_FAILED: 2001, PROTOCOL_VIOLATION: 2002 };
const BINDING: Wait = { what: 'the Crypto-Binding', silence: 'CLIENT_SILENT' };
const ANSWER_TO_NAK: Wait = { what: 'the answer to a NAK TLV', silence: 'CLIENT_SILENT' };
const RESULT: Wait = { what: 'the acknowledgement of the result', silence: 'CLIENT_SILENT' };

function nak({ type, value }: Tlv): Buffer {
  const vendor = Buffer.concat(type === VENDOR_TLV ? [value] : [Buffer.alloc(4)], 4);
  return encodeTlv(FastTlv.nak, true, Buffer.concat([vendor, bigEndian(type, 2)]));
}

function mayEndInFailure({ type, data }: EapPacket): boolean {
  return type === EapType.tls || (type === EapType.mschapv2 && data[0] === MschapOpcode.failure);
}

export class TlvExchange {
  /** Carries the inner method. */
  readonly link: Link;
  /** The types of PAC that the peer has asked for so far, by their numbers. */
  readonly requested = new Set<number>();
  /** The PAC-Opaque that the peer presented inside the tunnel. */
  presented: Buffer | undefined;
  readonly #tunnel: Tunnel;
  /** wpa_supplicant answers nothing once its inner method has failed, so the Result that section 3.3 wants is left out. */
  #peerKnowsOfFailure = false;

  constructor(tunnel: Tunnel) {
    this.#tunnel = tunnel;
    this.link = innerLink(tunnel.framing.channel.link, async (packet, wait) => {
      this.#peerKnowsOfFailure = mayEndInFailure(packet);
      const tlvs = await this.#exchange(encodeTlv(FastTlv.eapPayload, true, encodeEap(packet)), wait);
      this.#refuseResults(tlvs);
      const payload = onlyTlv(tlvs, FastTlv.eapPayload);
      if (!payload) {
        throw violation(`the client sent no EAP-Payload TLV with ${wait.what}`);
      }
      return decodeInnerEap(payload.value);
    });
  }

  /** Reads what came with the peer's Finished. */
  async readEarlyData(): Promise<void> {
    this.#refuseResults(await this.#take(this.#tunnel.takeUnread(), ANSWER_TO_NAK));
  }

  innerSucceeded(): void {
    this.#peerKnowsOfFailure = false;
  }

  /** Section 3.3.1 wants the Result itself here, unless more is to follow. */
  async bind(binding: FastBinding, more: boolean): Promise<void> {
    const type = more ? FastTlv.intermediateResult : FastTlv.result;
    const nonce = randomBytes(NONCE_BYTES);
    const request = Buffer.concat([statusTlv(type, 'success'), binding.tlv('request', nonce)]);
    const tlvs = await this.#exchange(request, BINDING);
    const answer = onlyTlv(tlvs, FastTlv.cryptoBinding);
    if (!answer || !binding.verifies(answer.bytes, 'response', nonce)) {
      const detail = answer ? "the client's Crypto-Binding does not verify" : 'the client sent no Crypto-Binding';
      throw new Refusal('FAST_CRYPTOBINDING_FAILED', detail);
    }
    if (!onlyTlv(tlvs, type)) {
      throw violation('the client did not answer the result');
    }
  }

  /** Sends the Result, which must come before any PAC. False if the peer says that it could not store one. */
  async succeed(pacs: readonly Buffer[]): Promise<boolean> {
    const tlvs = await this.#exchange(Buffer.concat([statusTlv(FastTlv.result, 'success'), ...pacs]), RESULT);
    const acknowledgements = pacTlvsIn(tlvs).flatMap(({ acknowledgement }) => acknowledgement ?? []);
    // Some clients answer a PAC with its acknowledgement alone.
    if (!onlyTlv(tlvs, FastTlv.result) && (pacs.length === 0 || acknowledgements.length === 0)) {
      throw violation('the client did not answer the result');
    }
    return acknowledgements.every((status) => numberIn(status, 2) === 1);
  }

  async fail(error: unknown): Promise<void> {
    if (this.#peerKnowsOfFailure) {
      return;
    }
    const code = error instanceof Refusal ? ERROR_CODES[error.reason] : undefined;
    const cause = code ? [encodeTlv(FastTlv.error, true, bigEndian(code, 4))] : [];
    await this.#tunnel.exchangeRecords(Buffer.concat([statusTlv(FastTlv.result, 'failure'), ...cause]), RESULT);
  }

  async #exchange(message: Buffer, wait: Wait): Promise<Tlv[]> {
    return this.#take(await this.#tunnel.exchange(message, wait), wait);
  }

  /** A mandatory TLV that we do not know voids its message, and gets a NAK (section 4.2). Rounds are limited. */
  async #take(plaintext: Buffer, wait: Wait): Promise<Tlv[]> {
    for (let tlvs = decodeTlvs(plaintext); ; ) {
      const unknown = tlvs.find(({ type, mandatory }) => mandatory && !KNOWN_TLVS.includes(type));
      if (!unknown) {
        return this.#note(tlvs);
      }
      if (onlyTlv(tlvs, FastTlv.result)) {
        throw violation(`the client sent the unknown mandatory TLV ${unknown.type} with its result`);
      }
      tlvs = decodeTlvs(await this.#tunnel.exchange(nak(unknown), wait));
    }
  }

  #note(tlvs: Tlv[]): Tlv[] {
    if (tlvs.some((tlv) => RESULTS.some((type) => type === tlv.type) && !saysSuccess(tlv))) {
      this.#peerKnowsOfFailure = true;
      throw new Refusal('CLIENT_REPORTED_FAILURE', 'the client reported failure inside the EAP-FAST tunnel');
    }
    for (const { opaque, type } of pacTlvsIn(tlvs)) {
      if (opaque) {
        this.presented ??= opaque;
      } else if (type) {
        this.requested.add(numberIn(type, 2));
      }
    }
    return tlvs;
  }

  #refuseResults(tlvs: readonly Tlv[]): void {
    if (RESULTS.some((type) => onlyTlv(tlvs, type))) {
      throw violation('the client sent a result before the inner method had ended');
    }
  }
}
