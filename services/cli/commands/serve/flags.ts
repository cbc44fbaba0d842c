import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { type ClusterFlags, clusterOptions } from './cluster-flags.ts';
import { parseCommand } from './command-words.ts';
import { availableCores } from './cores.ts';
import { type Port, parseDuration, parsePort } from './flag-parsers.ts';

export interface ServeFlags extends ClusterFlags {
  readonly config?: string;
  readonly json?: boolean;
  readonly data: string;
  readonly nodeName: string;
  readonly nodeKey?: string;
  readonly listen?: string[];
  readonly authPort: Port;
  readonly acctPort: Port;
  readonly radsecPort: Port;
  readonly adminListen: string;
  readonly grpcPort: Port;
  readonly webPort: Port;
  readonly metricsPort: Port;
  readonly workers: number;
  readonly ntlmAuth: string[];
  readonly drainTimeout: number;
}

function parseAddress(text: string): string {
  const address = text.trim().replace(/^\[(.*)\]$/, '$1');
  if (!isIP(address)) {
    throw new InvalidArgumentError('Give an IP address, with no port.');
  }
  return address;
}

function parseAddresses(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map(parseAddress)];
}

function parseWorkers(text: string): number {
  if (!/^[1-9]\d{0,2}$/.test(text)) {
    throw new InvalidArgumentError('Give a number from 1 to 999.');
  }
  return Number(text);
}

/** Every flag is also an environment variable: --auth-port is EAPWARDEN_AUTH_PORT. */
export function addServeFlags(command: Command): Command {
  const port = (flag: string, purpose: string, defaultPort: number): Option =>
    new Option(`${flag} <port>`, `the port for ${purpose}, or "off"`).argParser(parsePort).default(defaultPort);
  const options = [
    new Option(
      '--config <file>',
      'a configuration file to apply at start, and whenever it or a file that it names changes',
    ),
    new Option('--data <dir>', 'the folder for the store, the node key and admin.json').default('./eapwarden-data'),
    new Option('--node-name <name>', "this node's name").default(hostname(), 'the host name'),
    new Option('--node-key <file>', "this node's key file (default: node.key in --data)"),
    new Option(
      '--listen <addresses>',
      'the addresses of the RADIUS ports, separated by commas (default: every address)',
    ).argParser(parseAddresses),
    port('--auth-port', 'RADIUS authentication', 1812),
    port('--acct-port', 'RADIUS accounting', 1813),
    port('--radsec-port', 'RadSec', 2083),
    new Option('--admin-listen <address>', 'the address of the API, console and metrics ports')
      .argParser(parseAddress)
      .default('127.0.0.1'),
    port('--grpc-port', 'the gRPC admin API', 8444),
    port('--web-port', 'the web console', 8443),
    port('--metrics-port', '/metrics, /healthz and /readyz', 9812),
    new Option('--workers <count>', 'the number of threads for TLS handshakes')
      .argParser(parseWorkers)
      .default(availableCores(), 'the cores available'),
    new Option('--ntlm-auth <command>', "Samba's ntlm_auth and any extra arguments, for Active Directory")
      .argParser(parseCommand)
      .default(['ntlm_auth'], 'ntlm_auth'),
    new Option('--drain-timeout <duration>', 'how long a stopping node waits for authentications in progress')
      .argParser(parseDuration)
      .default(20_000, '20s'),
    ...clusterOptions(),
  ];
  for (const option of options) {
    command.addOption(option.env(`EAPWARDEN_${option.name().toUpperCase().replaceAll('-', '_')}`));
  }
  return command;
}
