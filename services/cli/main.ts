import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { ExitStatus, UnconfirmedError, UsageError } from './exit-status.ts';

interface CommandModule {
  register(program: Command): void;
}

const COMMANDS = new URL('commands/', import.meta.url);

/** Each file in commands/ is one command. Loading only the one in use keeps start-up short and `serve` small. */
async function loadCommands(wanted: string | undefined): Promise<CommandModule[]> {
  const files = readdirSync(COMMANDS).filter((file) => file.endsWith('.js'));
  const needed = files.includes(`${wanted}.js`) ? [`${wanted}.js`] : files.sort();
  return Promise.all(needed.map((file) => import(new URL(file, COMMANDS).href)));
}

/** Prints the error, unless commander has, and returns the exit status. */
function reportError(error: unknown): number {
  if (error instanceof CommanderError) {
    return error.exitCode === 0 ? ExitStatus.done : ExitStatus.wrongUsage;
  }
  const message = error instanceof Error ? error.message : String(error);
  // A server has turned `console` into log events.
  process.stderr.write(`error: ${message}\n`);
  if (error instanceof UnconfirmedError) {
    return ExitStatus.outcomeUnknown;
  }
  return error instanceof UsageError ? ExitStatus.wrongUsage : ExitStatus.failed;
}

const manifest: { version: string; description: string } = createRequire(import.meta.url)('#manifest');
const program = new Command('eapwarden')
  .description(manifest.description)
  .version(manifest.version)
  .enablePositionalOptions()
  .showSuggestionAfterError()
  .exitOverride();

try {
  for (const command of await loadCommands(process.argv[2])) {
    command.register(program);
  }
  await program.parseAsync();
} catch (error) {
  process.exitCode = reportError(error);
}
