// What a node saves in node.key after its keys, so that it needs only that file to restart.
import { open, readFile } from 'node:fs/promises';
import { type NodeKey, writePrivateFile } from '#keystore';
import type { Position } from './position.ts';
import { hex } from './wire.ts';

const PIN_LINE = /^deployment ([0-9a-f]{32}) signs with ([0-9a-f]{64}), term (\d+), revision (\d+)\s*$/m;
const PEERS_LINE = /^peers (.*)$/m;
const NO_ROOM = new Set(['ENOSPC', 'EDQUOT']);

/** The latest write to each file. The pin and the peers are saved independently, and neither may undo the other. */
const lastWrites = new Map<string, Promise<unknown>>();

/** What a node saves about the deployment that it joined, to verify the revision stream with. None of it is secret. */
export interface DeploymentPin {
  readonly deployment: string;
  readonly signingKey: Uint8Array;
  /** The node serves no older revision, so neither NATS nor a peer can roll it back when it restarts. */
  readonly position: Position;
}

/** A full disk has no room for a new file, but this one has its block already. The keys are not touched. */
async function overwriteTail(keyFile: string, start: number, tail: string): Promise<void> {
  const file = await open(keyFile, 'r+');
  try {
    const { bytesWritten } = await file.write(tail, start);
    await file.truncate(start + bytesWritten);
    await file.sync();
  } finally {
    await file.close();
  }
}

function replaceLine(keyFile: string, nodeKey: NodeKey, pattern: RegExp, line: string): Promise<void> {
  const rewrite = async (): Promise<void> => {
    // A missing file is written again, but one that cannot be read must not lose its other line.
    const text = await readFile(keyFile, 'utf8').catch((error: NodeJS.ErrnoException) =>
      error.code === 'ENOENT' ? '' : Promise.reject(error),
    );
    const lines = [PEERS_LINE, PIN_LINE].flatMap((each) => (each === pattern ? line : (each.exec(text)?.[0] ?? [])));
    const [keys, tail] = [nodeKey.toText(), lines.map((each) => `${each.trim()}\n`).join('')];
    await writePrivateFile(keyFile, keys + tail).catch((error: NodeJS.ErrnoException) =>
      NO_ROOM.has(error.code ?? '') && text.startsWith(keys)
        ? overwriteTail(keyFile, keys.length, tail)
        : Promise.reject(error),
    );
  };
  const write = (lastWrites.get(keyFile) ?? Promise.resolve()).then(rewrite, rewrite);
  lastWrites.set(keyFile, write);
  return write;
}

export async function readDeploymentPin(keyFile: string): Promise<DeploymentPin | undefined> {
  const [, deployment, signingKey = '', term, revision] = PIN_LINE.exec(await readFile(keyFile, 'utf8')) ?? [];
  const position = { term: Number(term), revision: Number(revision) };
  return deployment ? { deployment, signingKey: Buffer.from(signingKey, 'hex'), position } : undefined;
}

export function writeDeploymentPin(
  keyFile: string,
  nodeKey: NodeKey,
  { deployment, signingKey, position }: DeploymentPin,
): Promise<void> {
  const line = `deployment ${deployment} signs with ${hex(signingKey)}, term ${position.term}, revision ${position.revision}`;
  return replaceLine(keyFile, nodeKey, PIN_LINE, line);
}

/** Where the node last saw its peers, as HOST:PORT. */
export async function readPeerAddresses(keyFile: string): Promise<string[]> {
  return PEERS_LINE.exec(await readFile(keyFile, 'utf8'))?.[1]?.match(/\S+/g) ?? [];
}

export function writePeerAddresses(keyFile: string, nodeKey: NodeKey, addresses: readonly string[]): Promise<void> {
  return replaceLine(keyFile, nodeKey, PEERS_LINE, `peers ${addresses.join(' ')}`);
}
