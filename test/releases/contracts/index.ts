import { REASONS } from '#events';
import type { Contract } from '../contract.ts';
import { chartObjects } from './chart-objects.ts';
import { chartValues } from './chart-values.ts';
import { commands } from './commands.ts';
import { configKeys } from './config-keys.ts';
import { events } from './events.ts';
import { metrics } from './metrics.ts';
import { outputs } from './outputs.ts';
import { replicatedKeys } from './replicated-keys.ts';

/** Each reads one contract from this checkout. Some run the sample files in a release's folder. */
export const CONTRACTS: Record<string, (release: string) => Contract | Promise<Contract>> = {
  commands,
  outputs,
  'config-keys': configKeys,
  'replicated-keys': replicatedKeys,
  reasons: () => Object.fromEntries(Object.keys(REASONS).map((code) => [code, {}])),
  events,
  metrics,
  'chart-values': chartValues,
  'chart-objects': chartObjects,
};
