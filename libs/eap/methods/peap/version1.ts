// Cisco's PEAP: inner packets are whole, and a tunnelled Success or Failure ends the tunnel.
import { Refusal } from '#events';
import type { Wait } from '../../link.ts';
import { EapCode, encodeEap, verdict } from '../../packet.ts';
import { decodeInnerEap, innerLink } from '../../tls/inner-link.ts';
import type { Established } from '../../tls/tls-method.ts';
import type { PeapDialect } from './dialect.ts';

const ACKNOWLEDGEMENT: Wait = { what: 'the acknowledgement of the tunnelled result', silence: 'CLIENT_SILENT' };

export function peapVersion1({ tunnel }: Established): PeapDialect {
  const link = innerLink(tunnel.framing.channel.link, async (packet, wait) =>
    decodeInnerEap(await tunnel.exchange(encodeEap(packet), wait)),
  );
  return {
    link,
    async succeed() {
      const answer = await tunnel.exchange(encodeEap(verdict(EapCode.success, link.nextIdentifier)), ACKNOWLEDGEMENT);
      if (answer.length > 0 && decodeInnerEap(answer).code !== EapCode.success) {
        throw new Refusal('CLIENT_REPORTED_FAILURE', 'the client did not acknowledge the tunnelled Success');
      }
      return undefined;
    },
    fail: () => tunnel.exchange(encodeEap(verdict(EapCode.failure, link.nextIdentifier)), ACKNOWLEDGEMENT),
  };
}
