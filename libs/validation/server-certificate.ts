import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { Configuration, Problem, ServerCertificate } from '#config';
import { PkiError, parseCertificates, subjectOf } from '#pki';
import { about, type Check } from './check.ts';
import { serverChainProblems } from './server-chain.ts';

const reports = about('serverCertificate');
const { error } = reports;

function parseKey(pem: string): KeyObject | undefined {
  try {
    return createPrivateKey({ key: pem, passphrase: '' });
  } catch {
    return undefined;
  }
}

function* pairProblems({ certificate, key }: ServerCertificate): Iterable<Problem> {
  const chain = parseCertificates(certificate);
  const privateKey = parseKey(key);
  const [leaf] = chain;
  if (!privateKey) {
    yield error(['key'], 'is not an unencrypted private key in PEM');
  } else if (leaf && !leaf.checkPrivateKey(privateKey)) {
    const isMisplaced = chain.some((other) => other.checkPrivateKey(privateKey));
    yield error(
      ['key'],
      `does not match the certificate "${subjectOf(leaf)}"`,
      isMisplaced ? "put the server's own certificate first" : 'give the key that it was requested with',
    );
  }
}

function* problems(configuration: Configuration, now: number): Iterable<Problem> {
  const configured = configuration.get('serverCertificate');
  try {
    const ofPair = configured ? [...pairProblems(configured)] : [];
    yield* configured && ofPair.length === 0 ? serverChainProblems(configured, configuration, now, reports) : ofPair;
  } catch (cause) {
    if (!(cause instanceof PkiError)) {
      throw cause;
    }
    yield error(['certificate'], cause.message);
  }
}

export const serverCertificateCheck: Check = {
  reads: ['serverCertificate', 'trustedCertificates', 'certificatePolicy'],
  problems,
};
