import { expect, onTestFinished, test } from 'vitest';
import { ConfigService } from '#api';
import { callApi } from '../../lab/eapwarden/cluster.ts';
import { SECRET, startServer } from '../../lab/eapwarden/server.ts';
import { launchBrowser, Visit } from '../../lab/peers/browser.ts';

test('a change whose answer is lost is shown as unknown, and a dry run as a server that does not answer', async () => {
  const [browser, server] = await Promise.all([launchBrowser(), startServer()]);
  onTestFinished(() => browser.close());
  const visit = await Visit.as('owner', browser, server);
  const loseNextAnswer = () =>
    visit.page.route('**/Apply', (route) => route.fetch().then(() => route.abort('connectionreset')), { times: 1 });
  await visit.open('Network devices');
  await visit.press('Add network device');
  await visit.fill({ Name: 'library', Addresses: '192.0.2.0/24', 'Shared secret': SECRET });

  await loseNextAnswer();
  await visit.press('Review changes');
  await visit.see('The server does not answer.');
  await visit.press('Review changes');
  await visit.page.getByRole('dialog').waitFor();
  await loseNextAnswer();
  await visit.press('Save');
  await visit.see('the outcome is unknown');
  expect((await callApi(server, ConfigService.method.listResources, { kind: 'networkDevices' })).total).toBe(1);
});
