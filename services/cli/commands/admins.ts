import { Argument, type Command, Option } from 'commander';
import { type AdminAccount, AdminAccountSchema, AdminService } from '#api';
import { auditJson, summarise } from '../admin/changes.ts';
import { type AdminOptions, adminCommand, withServer } from '../admin/connection.ts';
import { messageJson } from '../admin/message-json.ts';
import { printJson, printResult, printTable, printWarning } from '../admin/output.ts';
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
  const { unconfirmed } = await withServer(options, (client) => client.call(calls.signOut, {}));
  for (const primary of unconfirmed) {
    printWarning(
      `${primary} did not confirm the sign-out; if it is running, it may accept the token until it is back in contact`,
    );
  }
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
  const admins = program
    .command('admins')
    .description('manage administrators and their tokens, and read the audit log');
  const accountCommand = (name: string, description: string): Command =>
    adminCommand(admins, name, description).argument('<name>', "the administrator's name");

  adminCommand(admins, 'list', 'list the administrators').action(list);
  addSecretOption(accountCommand('add', 'add an administrator'), 'password', "the account's password")
    .option('--no-password', 'set no password, for an account that uses only API tokens')
    .addOption(new Option('--role <role>', "the account's role").choices(ROLES).default('viewer'))
    .action(add);
  const passwdCommand = adminCommand(admins, 'passwd', "set an administrator's password, or change your own");
  passwdCommand.argument('[name]', "the administrator's name (default: your own account)");
  addSecretOption(passwdCommand, 'password', 'the new password');
  addSecretOption(passwdCommand, 'old-password', 'your current password, to change your own').action(passwd);
  accountCommand('role', "change an administrator's role")
    .addArgument(new Argument('<role>', 'the new role').choices(ROLES))
    .action((name, role, options) => update(options, { name, role }));
  accountCommand('disable', 'disable an administrator and their tokens').action((name, options) =>
    update(options, { name, disabled: true }),
  );
  accountCommand('enable', 'enable a disabled administrator').action((name, options) =>
    update(options, { name, disabled: false }),
  );
  accountCommand('remove', 'remove an administrator, and revoke their tokens')
    .option('--yes', 'do not ask for confirmation')
    .action(remove);
  const signInCommand = accountCommand('sign-in', 'sign in with a password, and print a session token');
  addSecretOption(signInCommand, 'password', "the account's password").action(signIn);
  adminCommand(admins, 'sign-out', 'invalidate a session token from sign-in').action(signOut);
  adminCommand(admins, 'whoami', 'show the account and role of the token in use').action(async (options: Options) =>
    showAccount(options, await withServer(options, (client) => client.call(calls.getCaller, {}))),
  );
  adminCommand(admins, 'audit', 'list the audit log: changes and refused attempts, newest first')
    .option('--limit <count>', 'how many entries to list; 0 for all', wholeNumber, 100)
    .action(audit);
  registerTokens(admins);
}
