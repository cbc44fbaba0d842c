// Kills, pauses and cuts off each part of a cluster while logins and changes go on.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigService } from '#api';
import { withinTime } from '#cache';
import { inTurn } from '../lab/balancer.ts';
import { type Load, logIn, startLoad } from '../lab/clients/login-load.ts';
import { apply, callApi, emptyCluster, type LabCluster, listNodes } from '../lab/eapwarden/cluster.ts';
import { WiredCluster } from '../lab/eapwarden/wired-cluster.ts';
import { eapolTest } from '../lab/peers/eapol-test.ts';
import { PASSWORD, Site } from '../lab/sites/site.ts';
import { until } from '../lab/wait.ts';
import {
  FAULTS,
  type Fault,
  inject,
  losesNoLogin,
  NODES,
  PARTS,
  PATH_FAULTS,
  PRIMARIES,
  type Repair,
  RUNTIMES,
  seededRandom,
} from './faults.ts';

const LOGIN_TIMEOUT_MS = 3000;
/** Three tries, as a switch makes them. */
const PATIENT_TIMEOUT_MS = 9000;
const CHANGE_TIMEOUT_MS = 4000;

export interface ChaosOptions {
  readonly seed: number;
  /** Each round injects one fault into every part, and three rounds try every fault on every part. */
  readonly rounds: number;
  readonly longestFaultMs: number;
  /** Adds a second fault now and then, and to each round a loss of JetStream's data and of each path to a node. */
  readonly harsh: boolean;
  log(text: string): void;
}

export interface ChaosResult {
  readonly faults: number;
  readonly accepted: number;
  readonly refused: number;
  /** The logins that ran during a fault that may lose none. */
  readonly unharmed: number;
  readonly acknowledged: number;
  readonly revision: number;
}

/** Each change adds a user who may log in, and disables the one before. So every change shows in a login. */
class Changes {
  readonly acknowledged: { user: string; disabled: string; revision: number }[] = [];
  /** The primary that was active at the last change. */
  active = 'p1';
  #count = 0;

  async make(lab: LabCluster): Promise<boolean> {
    const user = `user-${++this.#count}`;
    const disabled = this.acknowledged.at(-1)?.user ?? 'user-0';
    const users = [user, disabled].map((name) => ({
      name,
      password: PASSWORD,
      groups: ['staff'],
      disabled: name === disabled,
    }));
    try {
      const revision = await withinTime(apply(lab.node(this.active), { users }), CHANGE_TIMEOUT_MS, this.active);
      this.acknowledged.push({ user, disabled, revision });
      await this.#noteActive(lab);
      return true;
    } catch {
      this.active = this.standby;
      return false;
    }
  }

  /** A standby relays changes too, so success does not show which primary is active. Faults need to know. */
  async #noteActive(lab: LabCluster): Promise<void> {
    const nodes = await withinTime(listNodes(lab.node(this.active)), CHANGE_TIMEOUT_MS, this.active).catch(() => []);
    this.active = nodes.find(({ active }) => active)?.name ?? this.active;
  }

  get standby(): string {
    return PRIMARIES.find((name) => name !== this.active) as string;
  }
}

function startLogins(balancerPort: number, changes: Changes): { valid: Load<string>; invalid: Load<string> } {
  const attempt = (options: object): Promise<{ outcome: string; session?: Buffer | undefined }> =>
    logIn(balancerPort, options, LOGIN_TIMEOUT_MS).catch(() => ({ outcome: 'unfinished' }));
  const badCredentials = [
    { password: 'wrong' },
    { user: 'nobody' },
    { user: 'mallory' },
    { method: 'pap', password: 'wrong' },
  ];
  let turn = 0;
  return {
    // The second login tries to resume, often after its user has been disabled.
    valid: startLoad(2, async () => {
      const user = changes.acknowledged.at(-1)?.user ?? 'alice';
      const { outcome, session } = await attempt({ user });
      await attempt({ user, session });
      return outcome;
    }),
    invalid: startLoad(1, async () => (await attempt(badCredentials[turn++ % badCredentials.length] ?? {})).outcome),
  };
}

/** A user whom no change touches. The cluster may never reject her, and may lose her login only with its node. */
class SteadyUser {
  readonly load: Load<string>;
  unharmed = 0;

  constructor(balancerPort: number) {
    this.load = startLoad(1, async () => (await logIn(balancerPort, {}, PATIENT_TIMEOUT_MS)).outcome);
  }

  /** Waits for the login under way to end, and gives the number of results so far. */
  async boundary(): Promise<number> {
    const { results } = this.load;
    const { length } = results;
    await until('a login had ended', () => results.length > length);
    return results.length;
  }

  async expectNoLossSince(from: number, fault: string): Promise<void> {
    const results = this.load.results.slice(from, await this.boundary());
    this.unharmed += results.length;
    assert.deepEqual(
      results.filter((outcome) => outcome !== 'accept'),
      [],
      `logins were lost with: ${fault}`,
    );
  }
}

async function injectFaults(
  cluster: WiredCluster,
  changes: Changes,
  steady: SteadyUser,
  options: ChaosOptions,
): Promise<number> {
  const random = seededRandom(options.seed);
  const pick = <Item>(items: readonly Item[]): Item => items[Math.floor(random() * items.length)] as Item;
  const shift = Math.floor(random() * FAULTS.length);
  let faults = 0;
  const injectAndRepair = async (plan: [string, Fault][]): Promise<void> => {
    const holdMs = Math.round(options.longestFaultMs * (0.2 + 0.8 * random()));
    const description = `${plan.map(([target, fault]) => `${fault} ${target}`).join(' and ')} for ${holdMs} ms`;
    const isLossless = plan.length === 1 && plan.every(([target, fault]) => losesNoLogin(target, fault));
    if (isLossless) {
      await until('every node was healthy', async () =>
        (await listNodes(cluster.lab.node(changes.active))).every(({ health }) => health === 'healthy'),
      );
      await cluster.lab.meshed(...NODES);
    }
    const from = isLossless ? await steady.boundary() : undefined;
    options.log(description);
    const repairs: Repair[] = [];
    for (const [target, fault] of plan) {
      repairs.push(await inject(cluster, target, fault));
    }
    faults += plan.length;
    await sleep(holdMs);
    await Promise.all(repairs.map((repair) => repair()));
    const before = changes.acknowledged.length;
    await until('a change was accepted again', () => changes.acknowledged.length > before);
    if (from !== undefined) {
      await steady.expectNoLossSince(from, description);
    }
  };
  for (let round = 0; round < options.rounds; round++) {
    const order = PARTS.map((part, index) => ({ part, index, rank: random() })).sort((a, b) => a.rank - b.rank);
    for (const { part, index } of order) {
      const nameOf = (role: string): string =>
        ({ active: changes.active, standby: changes.standby, runtime: pick(RUNTIMES) })[role] ?? role;
      const first: [string, Fault] = [nameOf(part), FAULTS[(index + round + shift) % FAULTS.length] as Fault];
      const second: [string, Fault] = [nameOf(pick(PARTS)), pick(FAULTS)];
      await injectAndRepair(options.harsh && random() < 0.4 && second[0] !== first[0] ? [first, second] : [first]);
    }
    if (options.harsh) {
      await injectAndRepair([['nats', 'wipe']]);
      for (const fault of PATH_FAULTS) {
        await injectAndRepair([[pick(NODES), fault]]);
      }
    }
  }
  return faults;
}

async function checkNothingLost(lab: LabCluster, { acknowledged }: Changes): Promise<void> {
  const revisions = acknowledged.map(({ revision }) => revision);
  assert.deepEqual(
    revisions,
    [...new Set(revisions)].sort((a, b) => a - b),
    'a revision number was acknowledged twice',
  );
  for (const primary of PRIMARIES) {
    for (const { user, disabled } of acknowledged) {
      await callApi(lab.node(primary), ConfigService.method.getResource, { kind: 'users', name: user });
      const { resource } = await callApi(lab.node(primary), ConfigService.method.getResource, {
        kind: 'users',
        name: disabled,
      });
      assert.equal(
        JSON.parse(resource?.valueJson ?? '').disabled,
        true,
        `${primary} lost the change that disabled ${disabled}`,
      );
    }
  }
  for (const port of lab.ports(...NODES)) {
    for (const { user, disabled } of acknowledged) {
      const { outcome } = await logIn(port, { method: 'pap', user: disabled });
      assert.equal(outcome, 'reject', `a node lost the change that added ${user}`);
    }
    assert.equal((await logIn(port, { user: acknowledged.at(-1)?.user })).outcome, 'accept');
  }
}

/** A node that is cut off may lag. It may not accept a user whom the revision that it names has disabled. */
function checkAccepts(lab: LabCluster, { acknowledged }: Changes): void {
  const disabledAt = new Map(acknowledged.map(({ disabled, revision }) => [disabled, revision]));
  for (const { identity, revision } of lab.lines({ event: 'auth', outcome: 'accept' })) {
    assert.match(String(identity), /^(alice|user-\d+)$/);
    assert.ok(
      Number(revision) < (disabledAt.get(String(identity)) ?? Number.POSITIVE_INFINITY),
      `${identity} was accepted at revision ${revision}`,
    );
  }
}

/**
 * Throws if an invalid login is accepted, a valid one is rejected or needlessly lost, an acknowledged change is lost, or
 * the nodes do not converge.
 */
export async function runChaos(options: ChaosOptions): Promise<ChaosResult> {
  const site = new Site();
  const users = ['alice', 'mallory'].map((name) => ({
    name,
    password: PASSWORD,
    groups: ['staff'],
    disabled: name === 'mallory',
  }));
  const config = site.config(
    { default: { protocols: { pap: {}, peap: { sessionResume: '1h', fastReconnect: true } } } },
    { users },
  );
  const lab = await emptyCluster();
  const cluster = new WiredCluster(lab);
  const loads: Load<unknown>[] = [];
  try {
    await Promise.all(
      NODES.map((name) => cluster.start(name, PRIMARIES.includes(name) ? { role: 'primary', config } : {})),
    );
    const changes = new Changes();
    await until('a change was accepted', () => changes.make(lab));
    const balancerPort = await lab.balance(inTurn(() => lab.ports(...NODES)));
    const { valid, invalid } = startLogins(balancerPort, changes);
    const steady = new SteadyUser(balancerPort);
    loads.push(
      steady.load,
      valid,
      invalid,
      startLoad(1, () => changes.make(lab).then(() => sleep(250))),
    );

    const faults = await injectFaults(cluster, changes, steady, options);
    await Promise.all(loads.map((load) => load.stop()));
    await until('a last change was accepted', () => changes.make(lab));
    const revision = await lab.converged(changes.active, ...NODES);
    assert.ok(!invalid.results.includes('accept'), 'an invalid login was accepted');
    assert.ok(!steady.load.results.includes('reject'), 'a fault of the cluster ended in an Access-Reject');
    checkAccepts(lab, changes);
    await checkNothingLost(lab, changes);
    assert.ok(
      (await eapolTest(balancerPort, site.tunnel('PEAP', 'auth=MSCHAPV2'))).passed,
      'eapol_test failed afterwards',
    );
    const count = (load: Load<string>, outcome: string): number =>
      load.results.filter((result) => result === outcome).length;
    return {
      faults,
      revision,
      accepted: count(valid, 'accept'),
      refused: count(invalid, 'reject'),
      unharmed: steady.unharmed,
      acknowledged: changes.acknowledged.length,
    };
  } finally {
    await Promise.all(loads.map((load) => load.stop()));
    await cluster.close();
  }
}
