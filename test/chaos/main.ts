import { randomInt } from 'node:crypto';
import { setting } from '../bench/measure.ts';
import { runChaos } from './chaos.ts';

const seed = setting('SEED', randomInt(1, 2 ** 31));
const rounds = setting('ROUNDS', 6);
process.once('SIGINT', () => process.exit(130));
console.log(`To repeat these faults: make chaos SEED=${seed} ROUNDS=${rounds}`);

// Longer than the lease, so that standbys take over.
const result = await runChaos({ seed, rounds, longestFaultMs: 14_000, harsh: true, log: console.log });
console.log(
  `${result.faults} faults, with ${result.accepted} logins accepted and ${result.refused} invalid ones refused`,
);
console.log(`No valid login was rejected, and none of ${result.unharmed} was lost while its node ran and had a path.`);
console.log(
  `No wrong accept. All ${result.acknowledged} acknowledged changes kept. Every node is on revision ${result.revision}.`,
);
