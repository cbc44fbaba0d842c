import { InvalidArgumentError } from 'commander';
import { duration, durationMs, instant } from '#config';

/** Reads a flag that gives a time, or how long ago. */
export function moment(text: string): string {
  if (duration.safeParse(text).success) {
    return new Date(Math.max(0, Date.now() - durationMs(text))).toISOString();
  }
  if (!instant.safeParse(text).success) {
    throw new InvalidArgumentError('Write how long ago, such as 2h, or a time such as 2027-06-01T12:00:00Z.');
  }
  return text;
}
