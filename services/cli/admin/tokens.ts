import type { Command } from 'commander';
import { AdminService, TokenDescriptionSchema } from '#api';
import { type AdminOptions, adminCommand, withServer } from './connection.ts';
import { messageJson } from './message-json.ts';
import { printJson, printResult, printTable } from './output.ts';
import { confirm } from './prompts.ts';

const calls = AdminService.method;

type Options = AdminOptions & { yes?: boolean };

async function listTokens(options: Options): Promise<void> {
  const { tokens } = await withServer(options, (client) => client.call(calls.listTokens, {}));
  if (options.json) {
    printJson(tokens.map((token) => messageJson(TokenDescriptionSchema, token)));
  } else {
    const rows = tokens.map(({ id, admin, label, created, expires }) => [id, admin, label, created, expires]);
    printTable(['id', 'admin', 'label', 'created', 'expires'], rows);
  }
}

async function createToken(admin: string, options: Options & { label?: string; ttl?: string }): Promise<void> {
  const request = { admin, label: options.label, ttl: options.ttl };
  const { token, description } = await withServer(options, (client) => client.call(calls.createToken, request));
  printResult(options, { ...(description && messageJson(TokenDescriptionSchema, description)), token }, token);
}

async function revokeToken(id: string, options: Options): Promise<void> {
  await confirm('revoke the token', options);
  await withServer(options, (client) => client.call(calls.revokeToken, { id }));
  printResult(options, { id }, `revoked ${id}`);
}

export function registerTokens(admins: Command): void {
  const tokens = admins.command('tokens').description('API tokens');
  adminCommand(tokens, 'list', 'list tokens').action(listTokens);
  adminCommand(tokens, 'create <admin>', "print a new token, which has its account's role")
    .option('--label <text>', 'what it is for')
    .option('--ttl <duration>', 'how long it lasts, such as 90d (default: until revoked)')
    .action(createToken);
  adminCommand(tokens, 'revoke <id>', 'revoke a token').option('--yes', 'do not ask').action(revokeToken);
}
