import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eapolLogin } from '../lab/eapol-test.ts';
import { type LabServer, LOOPBACK, run, scratchFolder, startServer } from '../lab/server.ts';

const OLD = 'the expired password';
const NEW = 'the chosen password';

/** eapol_test takes a new password only over its control socket, a Unix datagram socket, which Node cannot open. */
const ANSWER_PROMPT = `
  use Socket;
  my ($dir, $password) = @ARGV;
  socket(my $control, AF_UNIX, SOCK_DGRAM, 0) or die $!;
  bind($control, pack_sockaddr_un("$dir/monitor")) or die $!;
  connect($control, pack_sockaddr_un("$dir/test")) or die $!;
  alarm 40;
  send($control, 'ATTACH', 0);
  my $message = '';
  recv($control, $message, 4096, 0) until $message =~ /CTRL-REQ-NEW_PASSWORD-(\\d+)/;
  send($control, "CTRL-RSP-NEW_PASSWORD-$1:$password", 0);
`;

function login(server: LabServer, password: string, args: string[] = []) {
  const network = { eap: 'PEAP', identity: 'alice', password, phase2: 'auth=MSCHAPV2 mschapv2_retry=0' };
  return eapolLogin(server, network, { args });
}

async function loginAndChange(server: LabServer, newPassword: string) {
  const dir = scratchFolder();
  const network = `key_mgmt=WPA-EAP\neap=PEAP\nidentity="alice"\npassword="${OLD}"\nphase2="auth=MSCHAPV2"`;
  writeFileSync(join(dir, 'peer.conf'), `ctrl_interface=${dir}\nnetwork={\n${network}\n}\n`);
  const result = login(server, OLD, ['-W', '-c', join(dir, 'peer.conf')]);
  await expect.poll(() => existsSync(join(dir, 'test'))).toBe(true);
  expect(await run('perl', ['-e', ANSWER_PROMPT, dir, newPassword])).toMatchObject({ status: 0 });
  return result;
}

test('eapol_test changes an expired password, and logs in with it after a restart', async () => {
  const config = {
    networkDevices: [LOOPBACK],
    users: [{ name: 'alice', password: OLD, passwordExpired: true }],
    accessServices: [{ name: 'all', protocols: { peap: {} }, rules: [{ name: 'all', permit: {} }] }],
  };
  const server = await startServer({ config });
  const stranger = await login(server, 'a guess');
  expect(stranger.event.reason).toBe('WRONG_PASSWORD');
  expect(stranger.output).toContain('error 691');
  expect(stranger.output).not.toContain('error 648');
  expect(await loginAndChange(server, 'short')).toMatchObject({ passed: false, event: { outcome: 'reject' } });
  expect(await loginAndChange(server, NEW)).toMatchObject({ passed: true });
  await server.stop('SIGKILL');

  const restarted = await startServer({ config, dir: server.dir });
  expect((await login(restarted, NEW)).passed).toBe(true);
  expect((await login(restarted, OLD)).event.reason).toBe('WRONG_PASSWORD');
  expect(JSON.stringify([server.lines, restarted.lines])).not.toContain(NEW);
});
