import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { parseRedisUrl, type RedisSettings } from '#cache';
import { name } from '#config';
import { type NatsSettings, parseCredentials, parseServerList } from '#nats';
import { certificatesToPem, readCertificates } from '#pki';
import { decodeText } from '#text';
import type { ClusterSettings } from '../../../node/index.ts';
import { UsageError } from '../../exit-status.ts';
import { readSecret, readToken } from '../../secrets.ts';
import type { ServeFlags } from './flags.ts';

const MIN_TOKEN_LENGTH = 8;

function parseFlag<Value>(flag: string, parse: () => Value): Value {
  try {
    return parse();
  } catch (error) {
    throw new UsageError(`${flag}: ${(error as Error).message}`);
  }
}

async function readOptionalFile(
  flag: string,
  path: string | undefined,
  read: (bytes: Buffer) => string | Promise<string>,
): Promise<string | undefined> {
  try {
    return path === undefined ? undefined : await read(await readFile(path));
  } catch (error) {
    throw new Error(`${flag} ${path}: ${(error as Error).message}`);
  }
}

async function readTls(prefix: string, ca?: string, certificate?: string, key?: string): Promise<NatsSettings['tls']> {
  if ((certificate === undefined) !== (key === undefined)) {
    throw new UsageError(`give --${prefix}-certificate and --${prefix}-key together`);
  }
  const asPem = async (bytes: Buffer): Promise<string> => certificatesToPem(await readCertificates(bytes));
  const tls = {
    ca: await readOptionalFile(`--${prefix}-ca`, ca, asPem),
    cert: await readOptionalFile(`--${prefix}-certificate`, certificate, asPem),
    key: await readOptionalFile(`--${prefix}-key`, key, decodeText),
  };
  try {
    if (tls.key === '') {
      throw new Error('it is empty');
    }
    createSecureContext(tls);
  } catch (error) {
    throw new Error(`--${prefix}-key ${key} is not the certificate's unencrypted PEM key: ${(error as Error).message}`);
  }
  return tls;
}

async function readJoinToken(
  flag: string,
  given: string | undefined,
  file: string | undefined,
): Promise<string | undefined> {
  const token = await readToken(flag, given || undefined, file);
  if (token !== undefined && token.length < MIN_TOKEN_LENGTH) {
    throw new UsageError(`--${flag} is too short to be safe; make one with "openssl rand -hex 32"`);
  }
  return token;
}

async function readRedis(url: string, flags: ServeFlags): Promise<RedisSettings> {
  return {
    address: parseFlag('--redis', () => parseRedisUrl(url)),
    password: await readSecret('redis-password', flags.redisPassword || undefined, flags.redisPasswordFile),
    sentinelPassword: await readSecret(
      'redis-sentinel-password',
      flags.redisSentinelPassword || undefined,
      flags.redisSentinelPasswordFile,
    ),
    tls: await readTls('redis', flags.redisCa, flags.redisCertificate, flags.redisKey),
    clusterName: flags.clusterName,
  };
}

function peerPortSettings({ peerPort, peerAddress }: ServeFlags): ClusterSettings['peerPort'] {
  if (peerPort === 0 && peerAddress?.port !== undefined) {
    throw new UsageError('--peer-address names a port, so give the --peer-port that it leads to');
  }
  return peerPort === 'off'
    ? undefined
    : { port: peerPort, host: peerAddress?.host, advertisedPort: peerAddress?.port };
}

export async function readClusterSettings(role: ClusterSettings['role'], flags: ServeFlags): Promise<ClusterSettings> {
  const { nats, redis } = flags;
  if (!nats) {
    throw new UsageError(`--role ${role} needs --nats`);
  }
  const { error } = name.safeParse(flags.nodeName);
  if (error) {
    throw new UsageError(`--node-name: ${error.issues[0]?.message}`);
  }
  return {
    role,
    nats: {
      list: parseFlag('--nats', () => parseServerList(nats)),
      clusterName: flags.clusterName,
      tls: await readTls('nats', flags.natsCa, flags.natsCertificate, flags.natsKey),
      credentials: await readOptionalFile('--nats-credentials', flags.natsCredentials, (bytes) =>
        parseCredentials(decodeText(bytes)),
      ),
      replicas: flags.natsReplicas,
    },
    redis: redis ? await readRedis(redis, flags) : undefined,
    joinToken: await readJoinToken('join-token', flags.joinToken, flags.joinTokenFile),
    standbyToken: await readJoinToken('standby-token', flags.standbyToken, flags.standbyTokenFile),
    nodeExpiryMs: flags.nodeExpiry,
    drainDelayMs: flags.drainDelay,
    peerPort: peerPortSettings(flags),
    maxStalenessMs: flags.maxStaleness === 'off' ? undefined : flags.maxStaleness,
  };
}
