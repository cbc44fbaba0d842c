// What per-packet load balancing costs a cluster, compared with a balancer that keeps each client on one node.
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { createClientTls, type LoginOptions } from '#supplicant';
import { startCluster } from '../lab/eapwarden/cluster.ts';
import { SECRET } from '../lab/eapwarden/server.ts';
import { readCredential } from '../lab/sites/pki.ts';
import { PASSWORD, Site } from '../lab/sites/site.ts';
import { runLogins } from './load.ts';
import { cpuMs, describeMachine, median, setting } from './measure.ts';

const NODES = ['n1', 'n2', 'n3'];
const ROUNDS = setting('ROUNDS', 11);
const LOGINS = setting('LOGINS', 1000);
const TARGET = 1.2;
/** Events reach the primary in batches, and that work belongs to the login. */
const SETTLE_MS = 400;

export async function run(): Promise<boolean> {
  console.log(describeMachine());
  const site = new Site('rsa');
  const tls = createClientTls({
    ca: readFileSync(site.ca.certificateFile, 'utf8'),
    identity: readCredential(site.alice),
    version: '1.2',
  });
  const cluster = await startCluster(site.config({ default: { protocols: { eapTls: {}, peap: {} } } }), NODES);
  try {
    await cluster.meshed('p1', ...NODES);
    const pids = [
      ...['p1', ...NODES].map((name) => cluster.node(name).process.pid),
      cluster.nats.process?.pid,
      cluster.redis.process?.pid,
    ];
    const spent = (): number => pids.reduce((sum: number, pid) => sum + cpuMs(pid as number), 0);
    const stickyPort = await cluster.balance((_packet, client) =>
      cluster.ports(NODES[client % NODES.length] as string),
    );
    // Round robin for each client. With one shared counter, bursts of a multiple of three would keep a client on one node.
    const turns = new Map<number, number>();
    const perPacketPort = await cluster.balance((_packet, client) => {
      turns.set(client, (turns.get(client) ?? client) + 1);
      return cluster.ports(NODES[(turns.get(client) ?? 0) % NODES.length] as string);
    });
    const costOf = async (port: number, options: LoginOptions, logins: number): Promise<number> => {
      const before = spent();
      await runLogins(port, options, logins);
      await setTimeout(SETTLE_MS);
      return (spent() - before) / logins;
    };

    let met = true;
    for (const method of ['eapTls', 'peap'] as const) {
      const options = { secret: Buffer.from(SECRET), method, user: 'alice', password: PASSWORD, tls };
      await costOf(perPacketPort, options, 3 * LOGINS);
      const rounds: { stickyMs: number; perPacketMs: number }[] = [];
      while (rounds.length < ROUNDS) {
        rounds.push({
          stickyMs: await costOf(stickyPort, options, LOGINS),
          perPacketMs: await costOf(perPacketPort, options, LOGINS),
        });
      }
      const ratio = median(rounds.map(({ stickyMs, perPacketMs }) => perPacketMs / stickyMs));
      const [stickyMs, perPacketMs] = (['stickyMs', 'perPacketMs'] as const).map((key) =>
        median(rounds.map((round) => round[key])).toFixed(2),
      );
      console.log(
        `${method}: ${stickyMs} ms of CPU per login sticky, ${perPacketMs} ms with per-packet balancing; ratio ${ratio.toFixed(2)} (target: at most ${TARGET})`,
      );
      met &&= ratio <= TARGET;
    }
    return met;
  } finally {
    await cluster.close();
  }
}
