import { isIP } from 'node:net';
import { InvalidArgumentError, Option } from 'commander';
import { type Port, parseDuration, parsePort } from './flag-parsers.ts';

/** A healthy node confirms its configuration every two seconds. */
const MIN_STALENESS_MS = 5000;
const HOST_AND_PORT = /^(?:\[([0-9a-f:.]+)\]|([\w.-]{1,253}))(?::([1-9]\d{0,4}))?$/i;

export interface PeerAddress {
  readonly host: string;
  readonly port: number | undefined;
}

export interface ClusterFlags {
  readonly role: 'standalone' | 'primary' | 'runtime';
  readonly clusterName: string;
  readonly joinToken?: string;
  readonly joinTokenFile?: string;
  readonly standbyToken?: string;
  readonly standbyTokenFile?: string;
  readonly nodeExpiry: number;
  readonly drainDelay: number;
  readonly peerPort: Port;
  readonly peerAddress?: PeerAddress;
  readonly maxStaleness: number | 'off';
  readonly nats?: string;
  readonly natsCredentials?: string;
  readonly natsCa?: string;
  readonly natsCertificate?: string;
  readonly natsKey?: string;
  readonly natsReplicas?: number;
  readonly redis?: string;
  readonly redisPassword?: string;
  readonly redisPasswordFile?: string;
  readonly redisSentinelPassword?: string;
  readonly redisSentinelPasswordFile?: string;
  readonly redisCa?: string;
  readonly redisCertificate?: string;
  readonly redisKey?: string;
}

function parseClusterName(text: string): string {
  if (!/^[a-z][a-z0-9-]{0,39}$/.test(text)) {
    throw new InvalidArgumentError('Give up to 40 small letters, digits and hyphens, starting with a letter.');
  }
  return text;
}

function parseReplicas(text: string): number {
  if (!/^[1-5]$/.test(text)) {
    throw new InvalidArgumentError('Give a number from 1 to 5.');
  }
  return Number(text);
}

function parsePeerAddress(text: string): PeerAddress {
  const [, bracketed, plain, digits] = HOST_AND_PORT.exec(isIP(text) === 6 ? `[${text}]` : text) ?? [];
  const [host, port] = [bracketed ?? plain, digits === undefined ? undefined : Number(digits)];
  const isNumeric = bracketed !== undefined || /^[\d.]+$/.test(plain ?? '');
  if (!host || (isNumeric && !isIP(host)) || /^[0.:]+$/.test(host) || (port ?? 0) > 65_535) {
    throw new InvalidArgumentError('Give the host name or IP address at which the other nodes reach this one.');
  }
  return { host, port };
}

function parseMaxStaleness(text: string): number | 'off' {
  const limit = text === 'off' ? text : /^\d+[a-z]/.test(text) ? parseDuration(text) : 0;
  if (limit !== 'off' && limit < MIN_STALENESS_MS) {
    throw new InvalidArgumentError('Give a duration of 5s or more, or "off".');
  }
  return limit;
}

function secretOptions(name: string, description: string): Option[] {
  return [
    new Option(`--${name} <secret>`, description),
    new Option(`--${name}-file <file>`, `read --${name} from this file`),
  ];
}

function tlsOptions(prefix: string, server: string): Option[] {
  return [
    new Option(`--${prefix}-ca <file>`, `the CA of the ${server} server's TLS certificate`),
    new Option(`--${prefix}-certificate <file>`, `a TLS client certificate for ${server}`),
    new Option(`--${prefix}-key <file>`, `the private key of --${prefix}-certificate`),
  ];
}

/** URLs are checked later, because an error here would print them with their passwords. */
export function clusterOptions(): Option[] {
  const options = [
    new Option('--role <role>', "this node's role; a further primary becomes a standby")
      .choices(['standalone', 'primary', 'runtime'])
      .default('standalone'),
    ...secretOptions(
      'join-token',
      'the token that a new node joins with; a primary also accepts it as the reusable token',
    ),
    ...secretOptions('standby-token', 'a reusable token for primaries; --join-token then admits only runtime nodes'),
    new Option('--cluster-name <name>', 'the prefix of NATS subjects, streams and Redis keys')
      .argParser(parseClusterName)
      .default('eapwarden'),
    new Option('--node-expiry <duration>', 'how long a silent node that joined with the reusable token stays listed')
      .argParser(parseDuration)
      .default(3_600_000, '1h'),
    new Option('--drain-delay <duration>', 'how long a drained node keeps forwarding packets to the other nodes')
      .argParser(parseDuration)
      .default(2000, '2s'),
    new Option('--peer-port <port>', 'the TCP port on which nodes pass packets to each other, or "off"')
      .argParser(parsePort)
      .default(0, 'any free port'),
    new Option(
      '--peer-address <address>',
      'where the other nodes reach this one: HOST or HOST:PORT (default: the address from which it reaches NATS)',
    ).argParser(parsePeerAddress),
    new Option(
      '--max-staleness <duration>',
      'how long the node may start authentications without hearing from the deployment, or "off" for no limit',
    )
      .argParser(parseMaxStaleness)
      .default('off'),
    new Option('--nats <urls>', 'NATS servers, separated by commas: nats:// or tls://[USER:PASSWORD@]HOST:PORT'),
    new Option('--nats-credentials <file>', "a NATS .creds file, or a file with a user's nkey seed"),
    ...tlsOptions('nats', 'NATS'),
    new Option(
      '--nats-replicas <count>',
      'the replicas of each stream, which are never lowered (default: one per NATS server, up to 3)',
    ).argParser(parseReplicas),
    new Option(
      '--redis <url>',
      'the Redis server: redis:// or rediss://HOST:PORT, or redis+sentinel://HOST:PORT,HOST:PORT/MASTER',
    ),
    ...secretOptions('redis-password', 'the Redis password, if it is not in the URL'),
    ...secretOptions('redis-sentinel-password', 'the password of the Redis sentinels'),
    ...tlsOptions('redis', 'Redis'),
  ];
  return options.map((option) => option.helpGroup('Cluster:'));
}
