import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createClientTls, type LoginOptions } from '#supplicant';
import { type Daemon, startDaemon } from '../lab/daemon.ts';
import { type FreeRadiusOptions, freeUdpPort, startFreeRadius } from '../lab/freeradius.ts';
import { createAuthority, readCredential } from '../lab/pki.ts';
import { runLogins, untilServing } from './load.ts';
import { cpuMs, describeMachine, median, setting, withServerCore } from './measure.ts';

type Server = Daemon & { port: number };

interface Figures {
  /** CPU milliseconds per login, for each round. */
  readonly costs: number[];
  readonly roundTrips: number;
}

const EAPWARDEN = fileURLToPath(new URL('../../bin/eapwarden.js', import.meta.url));
const SECRET = 'the secret of this benchmark';
const PASSWORD = 'the password of this benchmark';
const ROUNDS = setting('ROUNDS', 5);
const LOGINS = setting('LOGINS', 1000);
/** Runs only the rows that contain this text, such as "PEAP" or "1.3 P-256". */
const ROW = process.env.ROW ?? '';
const WARM_UP_LOGINS = 3 * LOGINS;
/** FreeRADIUS frees a request two seconds after answering it, and that work belongs to the login. */
const CLEAN_UP_MS = 3000;

/** Both servers pick X25519 from these; TLS 1.2 wants the curve of an ECDSA certificate listed too. */
const ALGORITHMS = { groups: 'X25519:P-256', ciphers: 'ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-RSA-AES128-GCM-SHA256' };

const KEY_TYPES = { rsa: 'RSA-2048', p256: 'P-256' } as const;
const SCENARIOS = [
  { name: 'EAP-TLS 1.2', method: 'eapTls', version: '1.2' },
  { name: 'EAP-TLS 1.3', method: 'eapTls', version: '1.3' },
  { name: 'PEAP-MSCHAPv2 1.2', method: 'peap', version: '1.2' },
] as const;

/** Set up as FreeRADIUS is, except that it logs each login, as it always does. */
async function startEapwarden(options: FreeRadiusOptions): Promise<Server> {
  const folder = mkdtempSync(join(options.dir, 'eapwarden-'));
  const configuration = {
    version: 1,
    networkDevices: [{ name: 'load', addresses: ['127.0.0.1'], secret: options.secret }],
    serverCertificate: {
      certificate: options.serverCertificate.certificateFile,
      key: options.serverCertificate.keyFile,
    },
    trustedCertificates: [{ name: 'ca', certificate: options.caFile }],
    users: [{ name: 'alice', password: options.password }],
    accessServices: [
      {
        name: 'all',
        protocols: { [options.preferred === 'tls' ? 'eapTls' : 'peap']: {} },
        rules: [{ name: 'all', permit: { vlan: 20 } }],
      },
    ],
  };
  writeFileSync(join(folder, 'eapwarden.yaml'), JSON.stringify(configuration));
  const port = await freeUdpPort();
  const command = [
    ...(options.launcher ?? []),
    ...[
      process.execPath,
      EAPWARDEN,
      'serve',
      '--config',
      join(folder, 'eapwarden.yaml'),
      '--data',
      join(folder, 'data'),
    ],
    ...['--listen', '127.0.0.1', '--auth-port', `${port}`],
  ];
  const otherPorts = ['ACCT', 'RADSEC', 'GRPC', 'WEB', 'METRICS'].map((name) => `EAPWARDEN_${name}_PORT=off`);
  return { ...(await startDaemon(['env', ...otherPorts, ...command], /\n/)), port };
}

function cleanUp(): Promise<void> {
  return setTimeout(CLEAN_UP_MS);
}

/** A round's cost runs until the same server's next round, so that work which it puts off is counted too. */
async function interleave(servers: Server[], options: LoginOptions): Promise<Figures[]> {
  for (const { port } of servers) {
    await runLogins(port, options, WARM_UP_LOGINS);
  }
  await cleanUp();
  const records = servers.map((server) => ({ ...server, marks: [] as number[], roundTrips: 0 }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const record of records) {
      record.marks.push(cpuMs(record.pid));
      record.roundTrips = (await runLogins(record.port, options, LOGINS)).roundTrips;
    }
  }
  await cleanUp();
  return records.map(({ pid, marks, roundTrips }) => ({
    costs: marks.map((mark, round) => ((marks[round + 1] ?? cpuMs(pid)) - mark) / LOGINS),
    roundTrips,
  }));
}

async function compare(setup: FreeRadiusOptions, options: LoginOptions): Promise<Figures[]> {
  const servers: Server[] = [];
  try {
    servers.push(await startEapwarden(setup));
    servers.push(await startFreeRadius(setup));
    await Promise.all(servers.map(({ port }) => untilServing(port, options)));
    return await interleave(servers, options);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

function describe({ costs, roundTrips }: Figures): string {
  const range = `${Math.min(...costs).toFixed(2)} to ${Math.max(...costs).toFixed(2)}`;
  return `${median(costs).toFixed(2)} (${range}), ${roundTrips.toFixed(0)} trips`;
}

async function runScenarios(dir: string, keyType: keyof typeof KEY_TYPES, launcher: string[]): Promise<number[]> {
  const authority = createAuthority(dir, 'ca', { keyType });
  const serverCertificate = authority.issue('radius.example.com', { keyType, usage: 'server' });
  const identity = readCredential(authority.issue('alice', { keyType }));
  const setup = {
    dir,
    secret: SECRET,
    password: PASSWORD,
    serverCertificate,
    caFile: authority.certificateFile,
    launcher,
  };
  const ratios = [];
  for (const { name, method, version } of SCENARIOS.filter(({ name }) =>
    `${name} ${KEY_TYPES[keyType]}`.includes(ROW),
  )) {
    // The client does not check the server's chain: that costs the server nothing, and would slow the load.
    const tls = createClientTls({ identity, version, ...ALGORITHMS });
    const options = { secret: Buffer.from(SECRET), method, user: 'alice', password: PASSWORD, tls };
    const figures = await compare({ ...setup, preferred: method === 'eapTls' ? 'tls' : 'peap' }, options);
    const [ours = Number.NaN, theirs = Number.NaN] = figures.map(({ costs }) => median(costs));
    console.log(
      `| ${name} | ${KEY_TYPES[keyType]} | ${figures.map(describe).join(' | ')} | ${(ours / theirs).toFixed(2)} |`,
    );
    ratios.push(ours / theirs);
  }
  return ratios;
}

/** The target: no login costs eapwarden more CPU time than it costs FreeRADIUS. */
export async function run(): Promise<boolean> {
  console.log(`${describeMachine()}\nCPU ms per full login: median (range) of ${ROUNDS} rounds of ${LOGINS} logins\n`);
  console.log('| Login | Keys | eapwarden | FreeRADIUS | Ratio |\n|---|---|---|---|---|');
  const dir = mkdtempSync(join(tmpdir(), 'eapwarden-bench-'));
  try {
    const ratios = await withServerCore(async (launcher) => [
      ...(await runScenarios(join(dir, 'rsa'), 'rsa', launcher)),
      ...(await runScenarios(join(dir, 'p256'), 'p256', launcher)),
    ]);
    const met = ratios.length > 0 && ratios.every((ratio) => ratio <= 1);
    console.log(`\nTarget ${met ? 'met' : 'MISSED'}: no ratio above 1.`);
    return met;
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}
