import { timingSafeEqual } from 'node:crypto';
import { hmacMd5, md5 } from '#openssl';
import { AttributeType, AUTHENTICATOR_BYTES, AUTHENTICATOR_OFFSET, Code, HEADER_BYTES } from './numbers.ts';
import type { Packet } from './packet.ts';

export type SignatureCheck = 'valid' | 'invalid' | 'absent';

export const ZERO_AUTHENTICATOR = Buffer.alloc(AUTHENTICATOR_BYTES);

/** Other requests carry a hash of themselves there (RFC 2866 §3, RFC 5176 §2.3). */
export function hasRandomAuthenticator(code: number): boolean {
  return code === Code.accessRequest || code === Code.statusServer;
}

function withAuthenticator(packet: Packet, authenticator: Buffer): Buffer {
  const bytes = Buffer.from(packet.bytes);
  bytes.set(authenticator, AUTHENTICATOR_OFFSET);
  return bytes;
}

/** RFC 3579 §3.2. `bytes` are the packet's, with the authenticator that the sender hashed. */
function checkSignature(packet: Packet, bytes: Buffer, secret: Buffer): SignatureCheck {
  let start: number | undefined;
  let offset = HEADER_BYTES;
  for (const { type, value } of packet.attributes) {
    if (type === AttributeType.messageAuthenticator) {
      if (start !== undefined || value.length !== AUTHENTICATOR_BYTES) {
        return 'invalid';
      }
      start = offset + 2;
    }
    offset += 2 + value.length;
  }
  if (start === undefined) {
    return 'absent';
  }
  // Blanking the field in place and putting it back spares a copy of the packet.
  const received = Buffer.allocUnsafe(AUTHENTICATOR_BYTES);
  bytes.copy(received, 0, start, start + AUTHENTICATOR_BYTES);
  bytes.set(ZERO_AUTHENTICATOR, start);
  try {
    return timingSafeEqual(hmacMd5(secret, bytes), received) ? 'valid' : 'invalid';
  } finally {
    bytes.set(received, start);
  }
}

export function checkMessageAuthenticator(request: Packet, secret: Buffer): SignatureCheck {
  const bytes = hasRandomAuthenticator(request.code) ? request.bytes : withAuthenticator(request, ZERO_AUTHENTICATOR);
  return checkSignature(request, bytes, secret);
}

/** For Accounting-, Disconnect- and CoA-Request. */
export function checkRequestAuthenticator(request: Packet, secret: Buffer): boolean {
  return timingSafeEqual(md5(withAuthenticator(request, ZERO_AUTHENTICATOR), secret), request.authenticator);
}

/** `absent` means that the Response Authenticator is right, and there is no Message-Authenticator. */
export function checkReply(reply: Packet, request: Packet, secret: Buffer): SignatureCheck {
  const bytes = withAuthenticator(reply, request.authenticator);
  if (reply.identifier !== request.identifier || !timingSafeEqual(md5(bytes, secret), reply.authenticator)) {
    return 'invalid';
  }
  return checkSignature(reply, bytes, secret);
}
