import { Argument, type Command, Option } from 'commander';
import { type AdminAccount, AdminAccountSchema, AdminService } from '#api';
import { auditJson, summarise } from '../admin/changes.ts';
import { type AdminOptions, adminCommand, withServer } from '../admin/connection.ts';
import { messageJson } from '../admin/message-json.ts';
import { printJson, printResult, printTable } from '../admin/output.ts';
import { collectPages } from '../admin/paging.ts';
import { confirm } from '../admin/prompts.ts';
import { registerTokens } from '../admin/tokens.ts';
import { wholeNumber } from '../flag-values.ts';
import { addSecretOption, type PasswordOptions, requireSecret } from '../secrets.ts';

const ROLES = ['viewer', 'operator', 'owner'];
const calls = AdminService.method;

type Options = AdminOptions & PasswordOptions & { yes?: boolean };

function showAccount(options: AdminOptions, { admin }: { admin?: AdminAccount }): void {
  if (admin) {
    const text = `${admin.name}: ${admin.role}${admin.disabled ? ', disabled' : ''}`;
    printResult(options, messageJson(AdminAccountSchema, admin), text);
  }
}

async function list(options: Options): Promise<void> {
  const { admins } = await withServer(options, (client) => client.call(calls.listAdmins, {}));
  if (options.json) {
    printJson(admins.map((admin) => messageJson(AdminAccountSchema, admin)));
  } else {
    const rows = admins.map((admin) => [admin.name, admin.role, admin.hasPassword ? '(set)' : '', `${admin.disabled}`]);
    printTable(['name', 'role', 'password', 'disabled'], rows);
  }
}

async function add(
  name: string,
  options: AdminOptions & { role: string; password?: string | false; passwordFile?: string },
): Promise<void> {
  const { role, password: given, passwordFile } = options;
  const password = given === false ? undefined : await requireSecret('password', given, passwordFile, { isNew: true });
  showAccount(options, await withServer(options, (client) => client.call(calls.createAdmin, { name, role, password })));
}

async function update(
  options: Options,
  request: { name: string; role?: string; password?: string; disabled?: boolean },
): Promise<void> {
  showAccount(options, await withServer(options, (client) => client.call(calls.updateAdmin, request)));
}

async function passwd(
  name: string | undefined,
  options: Options & { oldPassword?: string; oldPasswordFile?: string },
): Promise<void> {
  const oldPassword = name ? '' : await requireSecret('old-password', options.oldPassword, options.oldPasswordFile);
  const password = await requireSecret('password', options.password, options.passwordFile, { isNew: true });
  if (name) {
    await update(options, { name, password });
  } else {
    await withServer(options, (client) => client.call(calls.changeOwnPassword, { oldPassword, newPassword: password }));
    printResult(options, {}, 'the password is changed; sign in again');
  }
}

async function remove(name: string, options: Options): Promise<void> {
  await confirm(`remove the administrator ${name} and revoke their tokens`, options);
  await withServer(options, (client) => client.call(calls.deleteAdmin, { name }));
  printResult(options, { name }, `removed ${name}`);
}

async function signIn(name: string, options: Options): Promise<void> {
  const password = await requireSecret('password', options.password, options.passwordFile);
  const request = { name, password };
  const { token } = await withServer(options, (client) => client.call(calls.signIn, request), { needsToken: false });
  printResult(options, { token }, token);
}

async function signOut(options: Options): Promise<void> {
  await withServer(options, (client) => client.call(calls.signOut, {}));
  printResult(options, {}, 'signed out');
}

async function audit(options: Options & { limit: number }): Promise<void> {
  const entries = await withServer(options, (client) =>
    collectPages(
      options.limit,
      (page) => client.call(calls.listAudit, page),
      (page) => page.entries,
    ),
  );
  if (options.json) {
    printJson(entries.map(auditJson));
    return;
  }
  const rows = entries.map(({ time, actor, address, action, outcome, detail, revision, difference }) => {
    const first = difference?.resources[0];
    const made = revision > 0 && `revision ${revision}: ${summarise(difference)}, first ${first?.kind} ${first?.name}`;
    return [time, actor, address, action, outcome, made || detail];
  });
  printTable(['time', 'actor', 'address', 'action', 'outcome', 'detail'], rows);
}

export function register(program: Command): void {
  const admins = program.command('admins').description('administrators, their tokens, and the audit log');
  const withPassword = (usage: string, description: string): Command =>
    addSecretOption(adminCommand(admins, usage, description), 'password', 'the password');

  adminCommand(admins, 'list', 'list accounts').action(list);
  withPassword('add <name>', 'add an account')
    .option('--no-password', 'for an account that only has tokens')
    .addOption(new Option('--role <role>', 'what it may do').choices(ROLES).default('viewer'))
    .action(add);
  const passwdCommand = withPassword('passwd [name]', "set an account's password; with no name, change your own");
  addSecretOption(passwdCommand, 'old-password', 'your present password').action(passwd);
  adminCommand(admins, 'role <name>', "change an account's role")
    .addArgument(new Argument('<role>').choices(ROLES))
    .action((name, role, options) => update(options, { name, role }));
  adminCommand(admins, 'disable <name>', 'shut out an account and its tokens').action((name, options) =>
    update(options, { name, disabled: true }),
  );
  adminCommand(admins, 'enable <name>', 'let a disabled account in again').action((name, options) =>
    update(options, { name, disabled: false }),
  );
  adminCommand(admins, 'remove <name>', 'remove an account').option('--yes', 'do not ask').action(remove);
  withPassword('sign-in <name>', 'print a session token for a password').action(signIn);
  adminCommand(admins, 'sign-out', 'end the session of a token from sign-in').action(signOut);
  adminCommand(admins, 'whoami', 'show the account and role of a token').action(async (options: Options) =>
    showAccount(options, await withServer(options, (client) => client.call(calls.getCaller, {}))),
  );
  adminCommand(admins, 'audit', 'list changes and refused attempts, newest first')
    .option('--limit <count>', 'how many to list; 0 for all', wholeNumber, 100)
    .action(audit);
  registerTokens(admins);
}
