import type { Command } from 'commander';
import { addSettings, type ServeSettings } from '../serve/settings.ts';

export function register(program: Command): void {
  addSettings(program.command('serve').description('run the server'))
    .option('--json', 'write JSON lines even to a terminal')
    .action(async (settings: ServeSettings) => {
      const { runNode } = await import('../serve/run-node.ts');
      await runNode(settings);
    });
}
