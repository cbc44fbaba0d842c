import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { eapolLogin, type Network } from './eapol-test.ts';
import { type LabServer, run, scratchFolder } from './server.ts';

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

/** Logs in with eapol_test, and types a new password when MSCHAPv2 asks for one. */
export async function eapolChangePassword(
  server: LabServer,
  network: Network,
  newPassword: string,
): ReturnType<typeof eapolLogin> {
  const dir = scratchFolder();
  const result = eapolLogin(server, network, { controlFolder: dir });
  await vi.waitUntil(() => existsSync(join(dir, 'test')), { timeout: 30_000 });
  const { status, stderr } = await run('perl', ['-e', ANSWER_PROMPT, dir, newPassword]);
  if (status !== 0) {
    throw new Error(`the prompt for a new password was not answered: ${stderr}`);
  }
  return result;
}
