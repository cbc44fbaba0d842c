import type { Configuration, Problem } from '#config';
import { about, type Check } from './check.ts';
import { serverChainProblems } from './server-chain.ts';

function* problems(configuration: Configuration, now: number): Iterable<Problem> {
  for (const local of configuration.list('localCertificates')) {
    if (local.origin !== 'node' || local.use.length > 0) {
      yield* serverChainProblems(local, configuration, now, about('localCertificates', local.name));
    }
    if (local.use.includes('eap') && local.node === undefined && configuration.get('serverCertificate')) {
      yield about('serverCertificate').warning(
        [],
        `is not served, because the local certificate "${local.name}" comes first`,
        `to serve it, run: eapwarden certs use "${local.name}" ${local.use.includes('management') ? 'management' : 'none'}`,
      );
    }
  }
}

export const localCertificatesCheck: Check = {
  reads: ['localCertificates', 'serverCertificate', 'trustedCertificates', 'certificatePolicy'],
  problems,
};
