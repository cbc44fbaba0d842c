import { type Configuration, certificateNameKey, type Problem } from '#config';
import { TlsContext } from '#openssl';
import { isAnchorFor } from '#trust';
import { about, type Check } from './check.ts';

function* deviceProblems(configuration: Configuration): Generator<Problem> {
  const owners = new Map<string, string>();
  const hasAnchor = configuration.list('trustedCertificates').some((entry) => isAnchorFor(entry, 'trustForRadsec'));
  for (const { name, radsec, coa, secret } of configuration.list('networkDevices')) {
    const { error, warning } = about('networkDevices', name);
    for (const [index, listed] of radsec?.names.entries() ?? []) {
      const owner = owners.get(certificateNameKey(listed)) ?? name;
      owners.set(certificateNameKey(listed), owner);
      if (owner !== name) {
        const message = `${listed} also belongs to the device "${owner}"`;
        yield error(['radsec', 'names', index], message, 'give each device a name of its own');
      }
    }
    if (radsec && !hasAnchor) {
      const fix = 'set trustForRadsec on its CA in trustedCertificates';
      yield warning(['radsec'], 'no CA is trusted for RadSec, so the device cannot connect', fix);
    }
    if (coa && (coa.secret ?? secret) === undefined) {
      yield error(['coa'], 'Disconnect and CoA go over UDP, and the device has no secret', 'set coa.secret');
    }
  }
}

function* sharedTrustProblems(configuration: Configuration): Generator<Problem> {
  for (const entry of configuration.list('trustedCertificates')) {
    if (isAnchorFor(entry, 'trustForEap') && isAnchorFor(entry, 'trustForRadsec')) {
      yield about('trustedCertificates', entry.name).warning(
        ['trustForRadsec'],
        "the CA is trusted for EAP too, so a device's certificate can log in as a client",
        'set trustForEap to false, unless it also issues to clients',
      );
    }
  }
}

function* certificateProblems(configuration: Configuration): Generator<Problem> {
  const identity = configuration.get('radsec')?.serverCertificate;
  try {
    if (identity) {
      new TlsContext({ role: 'server', minVersion: '1.2', maxVersion: '1.3', securityLevel: 2, identity });
    }
  } catch (error) {
    const message = `OpenSSL refuses this certificate and key: ${(error as Error).message}`;
    yield about('radsec').error(['serverCertificate'], message);
  }
}

export const radsecChecks: readonly Check[] = [
  { reads: ['networkDevices', 'trustedCertificates'], problems: deviceProblems },
  { reads: ['trustedCertificates'], problems: sharedTrustProblems },
  { reads: ['radsec'], problems: certificateProblems },
];
