import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import type { Command } from 'commander';
import { printable } from '#text';
import { UsageError } from '../exit-status.ts';
import { readSecret } from '../login/credentials.ts';

export interface PasswordOptions {
  readonly password?: string;
  readonly passwordFile?: string;
}

export function hasTerminal(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY;
}

async function ask(question: string, { hidden = false } = {}): Promise<string> {
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const terminal = createInterface({ input: process.stdin, output, terminal: true });
  process.stderr.write(hidden ? question : '');
  try {
    return await new Promise((resolve, reject) => {
      terminal.once('close', () => reject(new Error('cancelled; nothing was changed')));
      terminal.question(question).then(resolve, reject);
    });
  } finally {
    terminal.close();
    process.stderr.write(hidden ? '\n' : '');
  }
}

/** `action` completes "this would …". It throws unless the operator agrees. */
export async function confirm(action: string, options: { yes?: boolean }): Promise<void> {
  if (options.yes) {
    return;
  }
  if (!hasTerminal()) {
    throw new UsageError(`this would ${printable(action)}; add --yes to go ahead`);
  }
  if (!/^y(es)?$/i.test((await ask(`This would ${printable(action)}. Go ahead? [y/N] `)).trim())) {
    throw new Error('cancelled; nothing was changed');
  }
}

function variableFor(name: string): string {
  return `EAPWARDEN_${name.toUpperCase().replaceAll('-', '_')}`;
}

/** Adds --NAME and --NAME-file. */
export function addSecretOption(command: Command, name: string, description: string): Command {
  return command
    .option(`--${name} <secret>`, `${description} (or ${variableFor(name)})`)
    .option(`--${name}-file <file>`, 'a file that holds it');
}

/** From its flag, its file or its variable, or else from the terminal. */
export async function requireSecret(
  name: string,
  given: string | undefined,
  file: string | undefined,
  { isNew = false } = {},
): Promise<string> {
  const secret = await readSecret(name, given, file);
  if (secret !== undefined) {
    return secret;
  }
  if (!hasTerminal()) {
    throw new UsageError(`give --${name}, --${name}-file or ${variableFor(name)}`);
  }
  const typed = await ask(`Enter the ${name.replaceAll('-', ' ')}: `, { hidden: true });
  if (isNew && typed !== (await ask('Again: ', { hidden: true }))) {
    throw new Error('the two entries differ; nothing was changed');
  }
  return typed;
}
