import { InvalidArgumentError } from 'commander';
import { durationMs } from '#config';

export type Port = number | 'off';

export function parsePort(text: string): Port {
  if (text !== 'off' && !(/^\d{1,5}$/.test(text) && Number(text) <= 65_535)) {
    throw new InvalidArgumentError('Give a number up to 65535, or "off".');
  }
  return text === 'off' ? text : Number(text);
}

export function parseDuration(text: string): number {
  try {
    return durationMs(text);
  } catch {
    throw new InvalidArgumentError('Give a duration, such as 20s.');
  }
}
