import { randomBytes } from 'node:crypto';
import { UnknownOutcomeError, type WriteResult } from '#api';
import { decodeJson, encodeJson, hex, type NodeRpc, splitParts } from '#nats';
import type { Author, RevisionWriter } from '../../revisions/revision-writer.ts';
import { decodeRevision } from '../../store/revision-record.ts';
import type { Edit, State } from '../../store/state.ts';
import type { LeaderElection } from '../election/leader-election.ts';
import { isSameName } from '../members/membership.ts';
import { waitFor } from '../wait-for.ts';
import {
  ABANDON_TOPIC,
  BEGIN_TOPIC,
  COMMIT_TOPIC,
  PART_TOPIC,
  type RelayTransaction,
  relayAuthor,
  TRANSACTION_ID_BYTES,
} from './relay-protocol.ts';

const SILENCE_MS = 10_000;
const MAX_TRANSACTION_MS = 120_000;
const MAX_BYTES = 256 * 1024 * 1024;

interface Transaction {
  readonly id: string;
  readonly pieces: Uint8Array[];
  readonly result: Promise<WriteResult>;
  bytes: number;
  heardAt: number;
  ending?: 'commit' | 'abandon';
}

export interface RelayServerParts {
  readonly ownName: string;
  readonly revisions: RevisionWriter;
  readonly election: Pick<LeaderElection, 'isActive' | 'position'>;
}

/**
 * Relayed edits are encrypted with the primaries' key, so a primary removed this way could read its replacement keys.
 */
function refusePrimaryRemoval(state: State, edits: readonly Edit[], ownName: string): void {
  for (const { name } of edits.filter(({ kind }) => kind === 'nodes')) {
    if (isSameName(name, ownName)) {
      throw new Error(`"${ownName}" is the active primary; first promote a standby`);
    }
    const node = state.get('nodes', name);
    if (node && node.role !== 'runtime') {
      throw new Error(`only the active primary can remove or replace the primary "${name}"; ask "${ownName}"`);
    }
  }
}

/** The active primary's side of a relayed write. */
export class RelayServer {
  readonly #parts: RelayServerParts;
  #transaction: Transaction | undefined;

  constructor(rpc: NodeRpc, parts: RelayServerParts) {
    this.#parts = parts;
    rpc.answer(BEGIN_TOPIC, async (request) => encodeJson(await this.#begin(decodeJson(relayAuthor, request))));
    rpc.answer(PART_TOPIC, async (request) => {
      this.#addPiece(this.#transactionOf(request), request.subarray(TRANSACTION_ID_BYTES));
      return Buffer.of();
    });
    rpc.answer(COMMIT_TOPIC, async (request) => {
      const transaction = this.#transactionOf(request);
      transaction.ending ??= 'commit';
      try {
        return encodeJson((await transaction.result).revision);
      } catch (error) {
        if (error instanceof UnknownOutcomeError) {
          return encodeJson({ unknown: error.message });
        }
        throw error;
      }
    });
    rpc.answer(ABANDON_TOPIC, async (request) => {
      this.#transactionOf(request).ending ??= 'abandon';
      return Buffer.of();
    });
  }

  #begin(author: Author): Promise<RelayTransaction> {
    const { revisions, election } = this.#parts;
    return new Promise((resolve, reject) => {
      const result: Promise<WriteResult> = revisions.write(author, (state) => {
        const id = hex(randomBytes(TRANSACTION_ID_BYTES));
        resolve({ id, position: election.position });
        return this.#awaitEdits(id, result, state);
      });
      result.catch(reject);
    });
  }

  #transactionOf(request: Uint8Array): Transaction {
    if (this.#transaction?.id !== hex(request.subarray(0, TRANSACTION_ID_BYTES))) {
      throw new Error('the active primary has stopped waiting for the change');
    }
    return this.#transaction;
  }

  #addPiece(transaction: Transaction, piece: Uint8Array): void {
    transaction.heardAt = performance.now();
    transaction.bytes += piece.length;
    if (transaction.bytes > MAX_BYTES) {
      transaction.ending ??= 'abandon';
      throw new Error('the change is too large to pass on');
    }
    transaction.pieces.push(piece);
  }

  async #awaitEdits(id: string, result: Promise<WriteResult>, state: State): Promise<readonly Edit[]> {
    const transaction: Transaction = { id, pieces: [], result, bytes: 0, heardAt: performance.now() };
    this.#transaction = transaction;
    const shouldGiveUp = (): boolean =>
      !this.#parts.election.isActive || performance.now() - transaction.heardAt > SILENCE_MS;
    await waitFor(() => transaction.ending !== undefined || shouldGiveUp(), MAX_TRANSACTION_MS);
    this.#transaction = undefined;
    if (transaction.ending !== 'commit') {
      throw new Error('the change was abandoned');
    }
    const { edits } = await decodeRevision(splitParts(Buffer.concat(transaction.pieces)));
    refusePrimaryRemoval(state, edits, this.#parts.ownName);
    return edits;
  }
}
