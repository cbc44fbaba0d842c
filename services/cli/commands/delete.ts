import type { Command } from 'commander';
import { ConfigService } from '#api';
import { addChangeOptions, type ChangeOptions, change, type Write } from '../admin/changes.ts';
import { adminCommand, withServer } from '../admin/connection.ts';

function remove(kind: string, name: string | undefined, options: ChangeOptions): Promise<void> {
  return withServer(options, (client) => {
    const write: Write = (mode) => client.call(ConfigService.method.deleteResource, { kind, name, options: mode });
    return change(options, write, `delete ${kind} ${name ?? ''}`.trimEnd());
  });
}

export function register(program: Command): void {
  addChangeOptions(adminCommand(program, 'delete <kind> [name]', 'remove one resource'))
    .option('--yes', 'do not ask')
    .action(remove);
}
