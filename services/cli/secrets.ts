import type { Command } from 'commander';
import { decodeText } from '#text';
import { ask, hasTerminal } from './admin/prompts.ts';
import { UsageError } from './exit-status.ts';
import { fromFile } from './flag-file.ts';

export interface PasswordOptions {
  readonly password?: string;
  readonly passwordFile?: string;
}

function variableFor(name: string): string {
  return `EAPWARDEN_${name.toUpperCase().replaceAll('-', '_')}`;
}

/** From --NAME, --NAME-file or EAPWARDEN_NAME. */
export async function readSecret(
  name: string,
  given: string | undefined,
  file: string | undefined,
): Promise<string | undefined> {
  if (file === undefined) {
    return given ?? (process.env[variableFor(name)] || undefined);
  }
  if (given !== undefined) {
    throw new UsageError(`give --${name} or --${name}-file, not both`);
  }
  return fromFile(`--${name}-file`, file, (bytes) => {
    const [text = '', ...rest] = decodeText(bytes).split('\n');
    if (text === '' || rest.join('').trim() !== '') {
      throw new Error('the file must hold one line');
    }
    return text;
  });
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
