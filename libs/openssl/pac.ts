import { native } from './binding.ts';
import type { TlsVersion } from './types.ts';

/** The part of a connection that only EAP-FAST uses. */
export interface PacControls {
  /**
   * Keys the next handshake from a PAC-Key. A server also gives the session ID to echo, and a client the content
   * of its SessionTicket extension.
   */
  keyFromPac(key: Buffer, helloPart: Buffer): void;
  /** Replaces the ciphers of this connection alone, and rules out TLS 1.3. */
  limitCiphers(list: string): void;
  allowRenegotiation(allowed: boolean): void;
  /** The next `feed` gives the HelloRequest or ClientHello. */
  renegotiate(): void;
  masterSecret(): Buffer;
}

const binding = native<{
  tlsPrf(out: Buffer, digest: string, secret: Buffer, seed: Buffer): void;
  cipherNames(list: string): string[];
}>();

/** RFC 2246 section 5, and RFC 5246 section 5 with SHA-256. The seed starts with the label. */
export function tlsPrf(version: TlsVersion, secret: Buffer, seed: Buffer, length: number): Buffer {
  const out = Buffer.allocUnsafe(length);
  binding.tlsPrf(out, version < '1.2' ? 'MD5-SHA1' : 'SHA256', secret, seed);
  return out;
}

/** What an OpenSSL cipher list stands for, in its order. */
export const cipherNames = binding.cipherNames;
