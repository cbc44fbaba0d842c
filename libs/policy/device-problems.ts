import { type Configuration, type NetworkDevice, type Problem, RADSEC_SECRET } from '#config';
import { networksOf } from './device-table.ts';
import { Findings } from './findings.ts';

/** RFC 2865 §3. */
const ADVISED_SECRET_BYTES = 16;

function checkAddresses(device: NetworkDevice, owners: Map<string, string>, findings: Findings): void {
  for (const [index, [address, here]] of [...findings.at('addresses').each(device.addresses)].entries()) {
    const prefix = networksOf(device)[index];
    if (!prefix) {
      here.error(`"${address}" is not an IP address or a prefix`);
      continue;
    }
    const network = prefix.text;
    const owner = owners.get(network);
    if (owner === device.name) {
      here.warning(`${network} is listed twice`, 'remove one');
    } else if (owner !== undefined) {
      here.error(`${network} also belongs to the device "${owner}"`, 'give each device a prefix of its own');
    } else if (prefix.hadHostBits) {
      here.warning(`${address} stands for all of ${network}`, `write ${network}, or drop the length for one address`);
    }
    owners.set(network, owner ?? device.name);
  }
}

function checkSecrets(device: NetworkDevice, findings: Findings): void {
  for (const key of (['secret', 'previousSecret'] as const).filter((key) => device[key] === RADSEC_SECRET)) {
    findings.at(key).error('everyone knows this secret, and it would hold for UDP', 'RadSec itself needs none');
  }
  if (device.secret === undefined) {
    return;
  }
  if (Buffer.byteLength(device.secret) < ADVISED_SECRET_BYTES) {
    findings
      .at('secret')
      .warning(
        `a secret of under ${ADVISED_SECRET_BYTES} characters can be guessed from one captured packet`,
        'make one with: openssl rand -base64 24',
      );
  }
  if (device.previousSecret === device.secret) {
    findings.at('previousSecret').warning('previousSecret is the same as secret', 'remove it');
  }
}

export function deviceProblems(configuration: Configuration): Problem[] {
  const problems: Problem[] = [];
  const owners = new Map<string, string>();
  for (const device of configuration.list('networkDevices')) {
    const findings = new Findings(problems, 'networkDevices', device.name);
    checkAddresses(device, owners, findings);
    checkSecrets(device, findings);
  }
  return problems;
}
