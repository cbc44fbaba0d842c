import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { isIP, isIPv6 } from 'node:net';
import { AttributeType, Code, checkReply, decodePacket, encodeRequest, integerValue, type Packet } from '#radius';
import type { CoaRequest } from './coa-request.ts';

/** RFC 5176 section 3.5. */
const ERROR_CAUSES: Readonly<Record<number, string>> = {
  201: 'the session had already ended, and its remains were removed',
  202: 'an EAP packet was invalid',
  401: 'it does not support an attribute of the request',
  402: 'the request lacks an attribute that it needs',
  403: 'the request names another NAS',
  404: 'the request is invalid',
  405: 'it does not support that service',
  406: 'it does not support Disconnect or CoA',
  407: 'an attribute has a value that it does not support',
  501: 'its configuration forbids the request',
  502: 'a proxy cannot route the request',
  503: 'it has no such session',
  504: 'the session cannot be removed',
  505: 'a proxy failed to process the request',
  506: 'it lacks the resources',
  507: 'it has begun a new authorization',
  508: 'the request matches several sessions',
};
/** Section 3.2: this one is good news, although it comes in a NAK. */
const REQUEST_INITIATED = 507;
/** Devices give each of these when they want other attributes. */
const OF_IDENTIFICATION = [401, 402, 403, 404, 406, 407, 503, 508];
const TIMESTAMP_WINDOW_SECONDS = 300;

export interface CoaResult {
  readonly outcome: 'done' | 'refused' | 'unanswered' | 'unsent';
  readonly detail: string;
  readonly errorCause?: number | undefined;
}

function verified(datagram: Buffer, request: Packet, secret: Buffer): Packet | undefined {
  try {
    const reply = decodePacket(datagram);
    const answers = reply.code === request.code + 1 || reply.code === request.code + 2;
    return answers && checkReply(reply, request, secret) !== 'invalid' ? reply : undefined;
  } catch {
    return undefined;
  }
}

/** Section 6.3. */
function isCurrent(reply: Packet): boolean {
  const seconds = integerValue(reply, AttributeType.eventTimestamp);
  return seconds === undefined || Math.abs(seconds - Date.now() / 1000) <= TIMESTAMP_WINDOW_SECONDS;
}

function resultOf(reply: Packet, { code, identifiedBy }: CoaRequest): CoaResult {
  const errorCause = integerValue(reply, AttributeType.errorCause);
  const words = errorCause ? `: ${ERROR_CAUSES[errorCause] ?? 'for an unknown cause'} (Error-Cause ${errorCause})` : '';
  const mayWantOthers = !errorCause || OF_IDENTIFICATION.includes(errorCause);
  const advice = mayWantOthers ? `; it was sent ${identifiedBy.join(', ')}, and coa.identifyBy chooses others` : '';
  return reply.code === code + 1 || (code === Code.coaRequest && errorCause === REQUEST_INITIATED)
    ? { outcome: 'done', detail: `the device confirmed${words}`, errorCause }
    : { outcome: 'refused', detail: `the device refused${words || ', and gave no cause'}${advice}`, errorCause };
}

/** The device knows us by the address that it sends to, so a request leaves from there if that is beyond doubt. */
function sourceFor(address: string, listen: readonly string[]): string | undefined {
  const candidates = listen.filter((own) => isIP(own) === isIP(address));
  return candidates.length === 1 ? candidates[0] : undefined;
}

/** Sends the same bytes until a reply verifies or the attempts run out (section 2.3). Never rejects. */
export function sendCoa(request: CoaRequest, listen: readonly string[], stopping: AbortSignal): Promise<CoaResult> {
  const { address, port, secret, timeoutMs, attempts, code, attributes } = request;
  const packet = decodePacket(encodeRequest({ code, identifier: randomInt(256), attributes }, secret));
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  const place = `${address} port ${port}`;
  let advice = 'check that the device accepts CoA from this server, with this secret';
  let timer: NodeJS.Timeout | undefined;
  let sent = 0;
  let finished = false;

  return new Promise((resolve) => {
    const stop = (): void => finish({ outcome: sent ? 'unanswered' : 'unsent', detail: 'the server is stopping' });
    const fail = ({ message }: Error): void =>
      finish({ outcome: 'unsent', detail: `cannot send to ${place}: ${message}` });
    function finish(result: CoaResult): void {
      if (!finished) {
        finished = true;
        clearTimeout(timer);
        stopping.removeEventListener('abort', stop);
        socket.close();
        resolve(result);
      }
    }
    function attempt(): void {
      if (sent === attempts) {
        finish({ outcome: 'unanswered', detail: `no valid reply from ${place} to ${attempts} attempts; ${advice}` });
        return;
      }
      sent++;
      socket.send(packet.bytes);
      timer = setTimeout(attempt, timeoutMs);
    }
    socket.on('message', (datagram) => {
      const reply = verified(datagram, packet, secret);
      if (reply && isCurrent(reply)) {
        finish(resultOf(reply, request));
      } else if (reply) {
        advice = "the Event-Timestamp of what came back is over five minutes off, so check the device's clock";
      } else {
        advice = 'what came back failed verification, so check the secret';
      }
    });
    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (sent === 0) {
        fail(error);
      } else {
        advice = error.code === 'ECONNREFUSED' ? 'nothing listens there, so check coa.port' : error.message;
      }
    });
    // A connected socket hears only the device.
    socket.on('connect', attempt);
    socket.bind({ address: sourceFor(address, listen), port: 0 }, () => socket.connect(port, address));
    stopping.addEventListener('abort', stop);
    if (stopping.aborted) {
      stop();
    }
  });
}
