import type { MessageInitShape } from '@bufbuild/protobuf';
import type { ExposureSchema } from '#api';
import { KINDS, type Kind, mapMarkedFields } from '#config';
import { keysKnownTo } from '../certificates/key-knowledge.ts';
import { keysInUse } from '../certificates/key-users.ts';
import { PUBLIC_KINDS, type State } from '../store/state.ts';

type Exposure = MessageInitShape<typeof ExposureSchema>;

const NAMES_LISTED = 100;

const ADVICE: Partial<Record<string, [what: string, advice: string]>> = {
  networkDevices: ['shared secrets of network devices', 'change each, on the device and here'],
  users: ['passwords of internal users', 'have each user choose a new one'],
  identityStores: ['bind passwords of identity stores', 'change each in the directory and here'],
};

const REISSUE = 'revoke the certificate, and issue one for a new key';

const KEY_ADVICE: Partial<Record<string, [what: string, advice: string]>> = {
  serverCertificate: ["the server certificate's private key", REISSUE],
  radsec: ["the RadSec certificate's private key", REISSUE],
  identityStores: ["private keys of identity stores' client certificates", 'revoke each, and issue one for a new key'],
  localCertificates: ['private keys of certificates', 'revoke each, and issue one for a new key'],
  deployment: ["the private key of the deployment's self-signed certificate", 'if clients trust it, install another'],
};

/** Private keys do not count, because not every node has them. */
function holdsSecret(kind: Kind, value: unknown): boolean {
  let found = false;
  mapMarkedFields(KINDS[kind].schema, value, (field, { secret, file }) => {
    found ||= secret === true && file !== 'privateKey';
    return field;
  });
  return found;
}

function exposure(what: string, names: readonly string[], advice: string): Exposure {
  return { what, advice, count: names.length, names: names.filter(Boolean).slice(0, NAMES_LISTED) };
}

/** Finds secrets by the schema's own marks, so that a kind added later is covered too. */
function ofKind(state: State, kind: Kind): Exposure[] {
  const names = state
    .entries(kind)
    .filter(({ value }) => kind === 'users' || holdsSecret(kind, value))
    .map(({ name }) => name);
  const [what, advice] = ADVICE[kind] ?? [`secrets in ${kind}`, 'change them'];
  return names.length > 0 ? [exposure(what, names, advice)] : [];
}

function privateKeys(state: State, role: 'primary' | 'runtime', name: string): Exposure[] {
  const keys = role === 'primary' ? keysInUse(state) : keysKnownTo(state, state.get('nodes', name));
  return [...new Set(keys.map(({ entry }) => entry.kind))].map((kind) => {
    const [what, advice] = KEY_ADVICE[kind] ?? [`private keys in ${kind}`, REISSUE];
    const names = keys.filter(({ entry }) => entry.kind === kind).map(({ entry }) => entry.name);
    return exposure(what, names, advice);
  });
}

/**
 * The secrets that a compromised node knew and that only an operator can change. `state` is from before its removal.
 */
export function secretsExposedBy(state: State, role: 'primary' | 'runtime', name: string): Exposure[] {
  const requests = state.list('certificateRequests').map((request) => request.name);
  const admins = state.list('admins').filter(({ passwordHash }) => passwordHash !== undefined);
  const ofPrimary = [
    exposure(
      "administrators' password hashes",
      admins.map(({ name }) => name),
      'have each choose a new password',
    ),
    exposure(
      "the management certificate's private key",
      [],
      'import a new one with "eapwarden certs import --use management"',
    ),
    ...(requests.length > 0
      ? [exposure('private keys of certificate requests', requests, 'make each request again')]
      : []),
    exposure('the login history and the audit log', [], 'treat them as read'),
  ];
  return [
    ...PUBLIC_KINDS.flatMap((kind) => ofKind(state, kind)),
    ...privateKeys(state, role, name),
    exposure('the EAP-FAST seed key, and so every PAC', [], 'run "eapwarden pac revoke-all"'),
    exposure(
      'the reusable join token and the NATS and Redis credentials, if it had them',
      [],
      'change them on every node',
    ),
    ...(role === 'primary' ? ofPrimary : []),
  ];
}
