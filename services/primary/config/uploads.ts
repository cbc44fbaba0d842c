import { randomUUID } from 'node:crypto';
import { ApiError } from '#api';

const MAX_TOTAL_BYTES = 128 * 1024 * 1024;
const MAX_UPLOADS = 16;
const MAX_PIECES = 10_000;
const IDLE_MS = 60_000;

interface Upload {
  readonly owner: string;
  /** A piece that came through another primary is in several chunks. */
  readonly pieces: Uint8Array[][];
  readonly expiry: NodeJS.Timeout;
  bytes: number;
  /** Replaces the pieces once another primary has begun to fetch them. */
  joined?: Buffer;
}

function wholePieces({ pieces }: Upload): Uint8Array[] {
  return pieces.map((chunks) => (chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)));
}

/** Collects large input in memory, one message at a time. Browsers cannot stream a request, so the API never does. */
export class Uploads {
  readonly #uploads = new Map<string, Upload>();

  /** An empty id begins an upload. With `continues`, the bytes extend the last piece. */
  add(owner: string, givenId: string, piece: Uint8Array, continues = false): string {
    const id = givenId || this.#begin(owner);
    const upload = this.#find(owner, id);
    const held = [...this.#uploads.values()].reduce((sum, { bytes }) => sum + bytes, 0);
    if (held + piece.length > MAX_TOTAL_BYTES || (!continues && upload.pieces.length === MAX_PIECES)) {
      this.#delete(id);
      throw new ApiError('RESOURCE_EXHAUSTED', `uploads are limited to ${MAX_TOTAL_BYTES >> 20} MiB; split the file`);
    }
    if (!continues) {
      upload.pieces.push([]);
    }
    upload.pieces.at(-1)?.push(piece);
    upload.bytes += piece.length;
    upload.expiry.refresh();
    return id;
  }

  /** Returns the pieces and deletes the upload. An empty id has no pieces. */
  take(owner: string, id: string): Uint8Array[] {
    if (id === '') {
      return [];
    }
    const upload = this.#find(owner, id);
    this.#delete(id);
    return wholePieces(upload);
  }

  /** Gives another primary the pieces, joined, one chunk at a time. The last chunk deletes the upload. */
  handOver(
    owner: string,
    id: string,
    { offset, bytes }: { offset: number; bytes: number },
    join: (pieces: Uint8Array[]) => Buffer,
  ): { chunk: Uint8Array; more: boolean } {
    const upload = this.#find(owner, id, offset > 0);
    upload.joined ??= join(wholePieces(upload));
    upload.pieces.length = 0;
    upload.expiry.refresh();
    const more = offset + bytes < upload.joined.length;
    if (!more) {
      this.#delete(id);
    }
    return { chunk: upload.joined.subarray(offset, offset + bytes), more };
  }

  #delete(id: string): void {
    clearTimeout(this.#uploads.get(id)?.expiry);
    this.#uploads.delete(id);
  }

  #begin(owner: string): string {
    if (this.#uploads.size === MAX_UPLOADS) {
      throw new ApiError('RESOURCE_EXHAUSTED', 'too many uploads are under way; try again in a minute');
    }
    const id = randomUUID();
    const expiry = setTimeout(() => this.#uploads.delete(id), IDLE_MS).unref();
    this.#uploads.set(id, { owner, pieces: [], expiry, bytes: 0 });
    return id;
  }

  #find(owner: string, id: string, isBeingFetched = false): Upload {
    const upload = this.#uploads.get(id);
    if (upload?.owner !== owner || isBeingFetched !== (upload.joined !== undefined)) {
      throw new ApiError('NOT_FOUND', 'there is no such upload; one is used once, and expires after an idle minute');
    }
    return upload;
  }
}
