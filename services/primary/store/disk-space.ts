import { statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ApiError } from '#api';

/** A disk with less than this free counts as full. */
const SPARE_BYTES = 256 * 1024;

/** A database did not take a write. */
export class DiskError extends ApiError {}

export function diskFull(path: string): DiskError {
  return new DiskError('RESOURCE_EXHAUSTED', `the disk that holds ${path} is full`);
}

export function cannotWrite(path: string, { message }: Error): DiskError {
  return new DiskError('UNAVAILABLE', `cannot write ${path} (${message}); is its disk or quota full?`);
}

export async function freeBytes(path: string): Promise<number> {
  const { bavail, bsize } = await statfs(dirname(path));
  return bavail * bsize;
}

export async function requireSpace(path: string, bytes = 0): Promise<void> {
  if ((await freeBytes(path)) < bytes + SPARE_BYTES) {
    throw diskFull(path);
  }
}
