// RFC 5422 section 4.1: which PACs a successful login earns.
import { durationMs } from '#config';
import type { VerifiedIdentity } from '#identity';
import { type Pac, type PacType, WIRE_TYPES } from '#pac';
import type { EapContext } from '../../method.ts';
import { holderOf, isHeldBy } from './holder.ts';
import type { FastSettings, Opening } from './opening.ts';

/** An authorization PAC carries the client's certificates, and one TLS record must hold it. */
const MAX_OPAQUE_BYTES = 12_000;

export interface FastLogin {
  readonly identity: VerifiedIdentity;
  readonly innerMethod: string;
  /** What became of an authorization PAC, if the client presented one. */
  readonly authorizationPac: 'used' | 'refused' | undefined;
}

function tunnelPacDue(opening: Opening, identity: VerifiedIdentity, settings: FastSettings, now: number): PacType[] {
  if (opening.kind === 'pac') {
    const { type, issuedAt, expiresAt } = opening.pac;
    const waning = (expiresAt - now) * 100 <= (expiresAt - issuedAt) * settings.proactiveUpdatePercent;
    return opening.migrated || (type === 'tunnel' && waning) ? [type] : [];
  }
  const old = opening.lapsed?.contents;
  if (old && isHeldBy(old, identity)) {
    return [old.type];
  }
  return opening.lapsed || opening.kind === 'anonymous' || !settings.acceptOnAuthenticatedProvisioning
    ? ['tunnel']
    : [];
}

/** The PACs that are due unasked, and those of `requested` that this login may have. */
export function pacsDue(
  opening: Opening,
  login: FastLogin,
  requested: ReadonlySet<number>,
  settings: FastSettings,
  now: number,
): PacType[] {
  if (!settings.usePacs) {
    return [];
  }
  const due = new Set(tunnelPacDue(opening, login.identity, settings, now));
  const { machine } = login.identity.facts;
  if (requested.has(WIRE_TYPES.tunnel)) {
    due.add(due.has('sga') || (opening.kind === 'pac' && opening.pac.type === 'sga') ? 'sga' : 'tunnel');
  }
  if (requested.has(WIRE_TYPES.machine) && machine) {
    due.add('machine');
  }
  const wanted = requested.has(WIRE_TYPES.authorization) || login.authorizationPac === 'refused';
  // One that was just used is not renewed, so the password is asked for at least once in each lifetime.
  const earned = login.authorizationPac !== 'used' && !machine && opening.kind !== 'anonymous';
  if (wanted && earned && settings.authorizationPacTtl) {
    due.add('authorization');
  }
  return [...due];
}

export function issuePacs(
  types: readonly PacType[],
  login: FastLogin,
  settings: FastSettings,
  context: EapContext,
): Pac[] {
  const { identity, innerMethod } = login;
  return types.flatMap((type) => {
    const ttl = settings[`${type}PacTtl`];
    if (!ttl) {
      return [];
    }
    const authorization =
      type === 'authorization'
        ? { accessService: context.service.name, innerMethod, evidence: identity.facts.evidence }
        : undefined;
    const pac = context.pacs.issue(
      { type, ...holderOf(identity), authorization, ttlMs: durationMs(ttl) },
      context.now(),
    );
    const fits = pac.opaque.length <= MAX_OPAQUE_BYTES;
    context.trace.note(fits ? `Issued a new ${type} PAC for ${ttl}` : `The ${type} PAC would be too large to send`);
    return fits ? [pac] : [];
  });
}
