import { native } from './binding.ts';

type Digest = (out: Buffer, ...parts: Buffer[]) => void;

const binding = native<Record<'md4' | 'md5' | 'sha1' | 'hmacSha1' | 'hmacSha256' | 'desEncrypt' | 'rc4', Digest>>();

function run(digest: Digest, length: number, parts: Buffer[]): Buffer {
  const out = Buffer.allocUnsafe(length);
  digest(out, ...parts);
  return out;
}

export function md4(...parts: Buffer[]): Buffer {
  return run(binding.md4, 16, parts);
}

export function md5(...parts: Buffer[]): Buffer {
  return run(binding.md5, 16, parts);
}

export function sha1(...parts: Buffer[]): Buffer {
  return run(binding.sha1, 20, parts);
}

export function hmacSha1(key: Buffer, ...parts: Buffer[]): Buffer {
  return run(binding.hmacSha1, 20, [key, ...parts]);
}

export function hmacSha256(key: Buffer, ...parts: Buffer[]): Buffer {
  return run(binding.hmacSha256, 32, [key, ...parts]);
}

/** One block of single DES. The key has 8 bytes, whose parity bits are ignored. */
export function desEncrypt(key: Buffer, block: Buffer): Buffer {
  return run(binding.desEncrypt, 8, [key, block]);
}

export function rc4(key: Buffer, data: Buffer): Buffer {
  return run(binding.rc4, data.length, [key, data]);
}

/** For a message that holds a digest of itself at `offset`. They allocate nothing, since every packet needs them. */
export const { embedMd5, embedHmacMd5, holdsHmacMd5 } = native<{
  /** Writes the MD5 of the message, as it is, and then the suffix. */
  embedMd5(message: Buffer, offset: number, suffix: Buffer): void;
  /** The HMAC's own place counts as zeros. */
  embedHmacMd5(message: Buffer, offset: number, key: Buffer): void;
  /** In constant time. */
  holdsHmacMd5(message: Buffer, offset: number, key: Buffer): boolean;
}>();
