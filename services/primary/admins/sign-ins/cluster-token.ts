// The bearer token of a sign-in in a cluster. It describes itself, so another primary can accept it while NATS is down.
import { SealError, Sealer } from '#keystore';
import { secretsOf } from '../../cluster/cluster-secrets.ts';
import type { State } from '../../store/state.ts';
import { CREDENTIAL_BYTES } from './sign-in-table.ts';

export const EPOCH_BYTES = 8;
const PREFIX = 'ews2_';
/** Each token has one spelling, or a second spelling would outlive the sign-out of the first. */
const BEARER = /^ews2_((?:[0-9a-f]{2}){1,512})$/;
const PURPOSE = 'sign-in';
const TIME_BYTES = 6;
const REVISION_OFFSET = CREDENTIAL_BYTES + TIME_BYTES;
const EPOCHS_OFFSET = REVISION_OFFSET + 4;
const MAX_EPOCHS = 16;

export interface TokenContent {
  readonly credential: string;
  readonly began: number;
  readonly revision: number;
  /** The epochs of the other primaries, as the issuer last heard them. */
  readonly epochs: readonly string[];
}

function sealerOf(state: State): Sealer {
  return new Sealer(Buffer.from(secretsOf(state).primaryKey, 'hex'), PURPOSE);
}

export function writeClusterToken(state: State, { credential, began, revision, epochs }: TokenContent): string {
  const fixed = Buffer.alloc(EPOCHS_OFFSET);
  fixed.write(credential, 'hex');
  fixed.writeUIntBE(began, CREDENTIAL_BYTES, TIME_BYTES);
  fixed.writeUInt32BE(revision, REVISION_OFFSET);
  const plain = Buffer.concat([fixed, Buffer.from(epochs.slice(0, MAX_EPOCHS).join(''), 'hex')]);
  return PREFIX + sealerOf(state).seal(plain, PURPOSE).toString('hex');
}

/** Undefined unless the token was made under the current primaries' key. */
export function readClusterToken(state: State, bearer: string): TokenContent | undefined {
  const encrypted = BEARER.exec(bearer)?.[1];
  if (encrypted === undefined) {
    return undefined;
  }
  try {
    const plain = sealerOf(state).open(Buffer.from(encrypted, 'hex'), PURPOSE);
    return {
      credential: plain.toString('hex', 0, CREDENTIAL_BYTES),
      began: plain.readUIntBE(CREDENTIAL_BYTES, TIME_BYTES),
      revision: plain.readUInt32BE(REVISION_OFFSET),
      epochs: plain.toString('hex', EPOCHS_OFFSET).match(new RegExp(`.{${2 * EPOCH_BYTES}}`, 'g')) ?? [],
    };
  } catch (error) {
    if (error instanceof SealError) {
      return undefined;
    }
    throw error;
  }
}
