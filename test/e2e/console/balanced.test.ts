// The console and the command line, behind load balancers over two primaries.
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { readConnection } from '#api';
import { emptyCluster, type LabCluster } from '../../lab/eapwarden/cluster.ts';
import { eapwarden } from '../../lab/eapwarden/server.ts';
import { ADMIN_PASSWORD, launchBrowser, Visit } from '../../lab/peers/browser.ts';
import { type HttpsBalancer, startHttpsBalancer } from '../../lab/peers/nginx-https.ts';
import { TcpBalancer } from '../../lab/tcp-balancer.ts';

const PRIMARY = { role: 'primary', args: ['--web-port', '0'] } as const;
let browser: Browser;
let cluster: LabCluster;
let web: TcpBalancer;
let grpc: TcpBalancer;
let nginx: HttpsBalancer;
let visit: Visit;

async function portOf(name: string, service: 'web' | 'grpc') {
  const { address } = await cluster.node(name).line({ event: 'listening', service });
  return Number(String(address).split(':')[1]);
}

const portsOf = (service: 'web' | 'grpc') => Promise.all(['p1', 'p2'].map((name) => portOf(name, service)));
const viaBalancer = (...args: string[]) => eapwarden(...args, '--server', `127.0.0.1:${grpc.port}`);

async function signInByCommand() {
  const { pin } = await readConnection(join(cluster.node('p1').dataDir, 'admin.json'));
  const { stdout, stderr } = await viaBalancer(
    'admins',
    'sign-in',
    'maria',
    '--password',
    ADMIN_PASSWORD,
    `--pin=${pin}`,
  );
  expect(stdout, stderr).toMatch(/^ews/);
  return stdout.trim();
}

/** Loads the console afresh from this primary, and gives the page's heading. */
async function headingAt(name: string) {
  web.moveTo(await portOf(name, 'web'));
  // The browser may first try the connection that has just been closed.
  await expect.poll(() => visit.page.goto('/cluster').then(Boolean, () => false)).toBe(true);
  expect(web.chosen.at(-1)).toBe(web.targets[0]);
  return visit.page.getByRole('heading', { level: 1 }).textContent();
}

beforeAll(async () => {
  [browser, cluster] = await Promise.all([launchBrowser(), emptyCluster()]);
  await cluster.start('p1', PRIMARY);
  await cluster.start('p2', PRIMARY);
  [web, grpc] = await Promise.all([TcpBalancer.over(await portsOf('web')), TcpBalancer.over(await portsOf('grpc'))]);
  nginx = await startHttpsBalancer(await portsOf('web'));
  visit = await Visit.begin(browser, `https://127.0.0.1:${web.port}`);
});
afterEach(() => expect(visit.faults).toEqual([]));
afterAll(async () => {
  web?.close();
  grpc?.close();
  await Promise.all([browser?.close(), nginx?.stop(), cluster?.close()]);
});

test("one primary's setup link creates the owner at the other, who is then signed in at both", async () => {
  const { hash } = new URL(String((await cluster.node('p1').line({ event: 'setup' })).url));
  web.moveTo(await portOf('p2', 'web'));
  await visit.page.goto(`/setup${hash}`);
  await visit.fill({ Name: 'maria', Password: ADMIN_PASSWORD, 'Repeat it': ADMIN_PASSWORD });
  await visit.press('Create the owner');
  await visit.page.getByRole('heading', { name: 'Overview' }).waitFor();
  expect([await headingAt('p1'), await headingAt('p2')]).toEqual(['Cluster', 'Cluster']);
});

test('the console works when each request goes to the next primary', async () => {
  const spread = await Visit.begin(browser, `https://127.0.0.1:${nginx.port}`);
  await spread.page.goto('/');
  await spread.signIn('maria');
  await spread.open('Users');
  await spread.press('Import CSV');
  const buffer = Buffer.from('name\nann\nben\n');
  await spread.field('CSV file').setInputFiles({ name: 'users.csv', mimeType: 'text/csv', buffer });
  await spread.press('Review changes');
  await spread.see('2 added');
  await spread.confirm('Import');
  await spread.row('ben').waitFor();
  await spread.page.getByRole('button', { name: 'Sign out' }).click();
  await spread.page.getByRole('heading', { name: 'Sign in' }).waitFor();
  expect(nginx.portsThatServed('').filter(Boolean)).toHaveLength(2);
  expect(spread.faults).toEqual([]);
  await spread.page.close();
});

test('a sign-out reaches a frozen primary, and a sign-in outlives the primary that took it', async () => {
  grpc.moveTo(await portOf('p1', 'grpc'));
  const [kept, ended] = [await signInByCommand(), await signInByCommand()];
  expect(await headingAt('p1')).toBe('Cluster');
  await visit.page.getByRole('button', { name: 'Sign out' }).click();
  await visit.signIn('maria');

  cluster.node('p2').process.kill('SIGSTOP');
  const signOut = await viaBalancer('admins', 'sign-out', '--token', ended);
  await cluster.node('p1').stop('SIGKILL');
  cluster.node('p2').process.kill('SIGCONT');
  expect(signOut).toMatchObject({ status: 0, stderr: expect.stringContaining('p2 did not confirm') });

  const whoami = (token: string) => viaBalancer('admins', 'whoami', '--token', token);
  const expectSignIns = async (name: string) => {
    grpc.moveTo(await portOf(name, 'grpc'));
    expect(await Promise.all([whoami(kept), whoami(ended)])).toMatchObject([
      { status: 0, stdout: expect.stringContaining('maria') },
      { stderr: expect.stringContaining('wrong, revoked or expired') },
    ]);
    expect(await headingAt(name)).toBe('Cluster');
  };
  await expectSignIns('p2');
  await cluster.node('p2').line({ event: 'cluster', outcome: 'active' });
  await cluster.restart('p1');
  await expectSignIns('p1');
});

test('replacing a compromised primary signs its caller out, who gets the join token back by signing in', async () => {
  await cluster.node('p1').stop('SIGKILL');
  expect(await headingAt('p2')).toBe('Cluster');
  await visit.press('Replace: p1');
  await visit.front.getByLabel('The machine was stolen or broken into').check();
  await visit.press('Retire the old machine');
  await visit.see('Your session has ended');
  await visit.fill({ Name: 'maria', Password: ADMIN_PASSWORD });
  await visit.press('Sign in');
  expect(await visit.field('Command').inputValue()).toContain('EAPWARDEN_JOIN_TOKEN=ewj1_');
});
