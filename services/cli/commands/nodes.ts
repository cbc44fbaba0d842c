import { type Command, Option } from 'commander';
import { type ApiClient, type Exposure, type NodeInfo, NodeService } from '#api';
import { printable } from '#text';
import { type AdminOptions, adminCommand, withServer } from '../admin/connection.ts';
import { printJson, printLine, printResult, printTable } from '../admin/output.ts';
import { confirm } from '../admin/prompts.ts';

interface NodeOptions extends AdminOptions {
  readonly ttl?: string;
  readonly role?: string;
  readonly compromised?: boolean;
  readonly force?: boolean;
  readonly yes?: boolean;
}

const { method } = NodeService;

function nodeJson({
  name,
  role,
  active,
  health,
  detail,
  version,
  revision,
  lastContact,
  joined,
  ephemeral,
  stalenessSeconds,
}: NodeInfo): object {
  const hasReported = lastContact !== '';
  return {
    name,
    role,
    active,
    health,
    detail: detail || null,
    version: version || null,
    revision: hasReported ? revision : null,
    lastContact: lastContact || null,
    joined: joined || null,
    ephemeral,
    stalenessSeconds: stalenessSeconds ?? null,
  };
}

function nodeRow(node: NodeInfo): string[] {
  const { name, role, active, health, detail, version, revision, lastContact, stalenessSeconds } = node;
  const seconds = Math.max(0, Math.round((Date.now() - Date.parse(lastContact)) / 1000));
  return [
    name,
    role === 'primary' && !active ? 'standby' : role,
    version,
    lastContact && String(revision),
    health,
    lastContact && (seconds < 120 ? `${seconds}s ago` : lastContact),
    stalenessSeconds === undefined ? '' : `${stalenessSeconds}s`,
    detail,
  ];
}

function exposuresAsJson(exposures: readonly Exposure[]): object[] {
  return exposures.map(({ what, names, count, advice }) => ({ what, names, count, advice }));
}

/** Lists the secrets that a compromised node knew. It uses standard error, so that standard output is only the token. */
function printExposures(name: string, exposures: readonly Exposure[]): void {
  if (exposures.length > 0) {
    console.error(printable(`The cluster key is rotated, and no earlier session resumes. "${name}" also knew:`));
  }
  for (const { what, names, count, advice } of exposures) {
    const more = count > names.length ? `, and ${count - names.length} more` : '';
    console.error(printable(`- ${what}${names.length > 0 ? ` (${names.join(', ')}${more})` : ''}: ${advice}`));
  }
}

async function list(options: NodeOptions): Promise<void> {
  const { nodes } = await withServer(options, (client) => client.call(method.listNodes, {}));
  if (options.json) {
    printJson(nodes.map(nodeJson));
  } else {
    printTable(
      ['name', 'role', 'version', 'revision', 'health', 'last contact', 'staleness', 'detail'],
      nodes.map(nodeRow),
    );
  }
}

async function createToken(options: NodeOptions): Promise<void> {
  const { ttl, role } = options;
  const { token, expires } = await withServer(options, (client) => client.call(method.createJoinToken, { ttl, role }));
  printResult(options, { token, expires }, token);
}

/** Uses standard error, so that standard output is only the token. */
function warnIfUnreachable(node: NodeInfo | undefined): void {
  if (node?.health === 'unreachable') {
    console.error(
      printable(`warning: "${node.name}" is unreachable. If it still runs, it may go on serving: stop it.`),
    );
  }
}

async function findNode(client: ApiClient, name: string): Promise<NodeInfo | undefined> {
  const { nodes } = await client.call(method.listNodes, {});
  return nodes.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
}

async function replace(name: string, options: NodeOptions): Promise<void> {
  const { ttl, compromised } = options;
  const { token, expires, exposures } = await withServer(options, async (client) => {
    const node = await findNode(client, name);
    warnIfUnreachable(node);
    if (node && !node.active && ['healthy', 'degraded'].includes(node.health)) {
      await confirm(`stop "${node.name}", which is running, and retire its key`, options);
    }
    return client.call(method.replaceNode, { name, ttl, compromised });
  });
  if (options.json) {
    printJson({ token, expires, exposures: exposuresAsJson(exposures) });
  } else {
    printLine(token);
    printExposures(name, exposures);
  }
}

async function remove(name: string, options: NodeOptions): Promise<void> {
  await confirm(`remove the node "${name}", with its key and its own certificates`, options);
  const { compromised } = options;
  const { revision, exposures } = await withServer(options, async (client) => {
    warnIfUnreachable(await findNode(client, name));
    return client.call(method.removeNode, { name, compromised });
  });
  if (options.json) {
    printJson({ revision, exposures: exposuresAsJson(exposures) });
  } else {
    printLine(`Removed "${name}" in revision ${revision}.`);
    printExposures(name, exposures);
  }
}

async function promote(name: string, options: NodeOptions): Promise<void> {
  const { force } = options;
  if (force) {
    await confirm(`give up every change that "${name}" does not have`, options);
  }
  await withServer(options, (client) => client.call(method.promoteNode, { name, force }));
  printResult(options, { active: name }, `"${name}" is the active primary.`);
}

export function register(program: Command): void {
  const nodes = program.command('nodes').description('manage the nodes of a cluster');
  const ttl = ['--ttl <duration>', 'how long the join token is valid (default: 24h)'] as const;
  const compromised = [
    '--compromised',
    'also distrust every key that the node had, and list the secrets to change',
  ] as const;
  adminCommand(nodes, 'list', "show each node's role, version, revision, health, last contact and staleness").action(
    list,
  );
  adminCommand(nodes, 'token', 'print a one-time join token for a new node')
    .option(...ttl)
    .addOption(new Option('--role <role>', 'allow only a node of this role to join').choices(['primary', 'runtime']))
    .action(createToken);
  adminCommand(nodes, 'replace', "revoke a node's key, and print a join token for its replacement")
    .argument('<name>', "the node's name")
    .option(...ttl)
    .option(...compromised)
    .option('--yes', 'do not ask for confirmation, even if the node is running')
    .action(replace);
  adminCommand(nodes, 'remove', 'remove a node permanently')
    .argument('<name>', "the node's name")
    .option(...compromised)
    .option('--yes', 'do not ask for confirmation')
    .action(remove);
  adminCommand(nodes, 'promote', 'make a standby the active primary')
    .argument('<name>', "the standby's name")
    .option('--force', 'promote it even if that loses changes that other nodes have')
    .option('--yes', 'do not ask for confirmation')
    .action(promote);
}
