import { join } from 'node:path';
import type { Network } from './eapol-test.ts';
import { scratchFolder } from './server.ts';
import type { Site } from './site.ts';

const MODES = { off: 0, anonymous: 1, authenticated: 2, both: 3 };

export function newPacFile(): string {
  return join(scratchFolder(), 'client.pac');
}

/** alice's EAP-FAST settings for eapol_test. */
export function fastNetwork(
  site: Site,
  pacFile: string,
  provisioning: keyof typeof MODES,
  inner = 'MSCHAPV2',
): Network {
  return { ...site.tunnel('FAST', `auth=${inner}`, `fast_provisioning=${MODES[provisioning]}`), pac_file: pacFile };
}
