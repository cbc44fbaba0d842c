import type { VerifiedIdentity } from '#identity';
import type { Negotiated } from '#openssl';
import type { EapContext, Method } from '../method.ts';
import { EMPTY } from '../packet.ts';
import { readClientHello } from './client-hello.ts';
import { Framing } from './framing.ts';
import { eapSessionId, keyMaterial, MSK_BYTES } from './keys.ts';
import {
  type EarlierLogin,
  lifetimesOf,
  Resumption,
  type ResumptionSettings,
  resumptionProfile,
} from './resumption.ts';
import type { TlsProfile } from './tls-server.ts';
import { Tunnel } from './tunnel.ts';

/** RFC 9190 section 2.5: under TLS 1.3, this one byte says that no more handshake messages follow. */
export const SUCCESS_INDICATION: Buffer = Buffer.of(0);

export interface Established {
  readonly tunnel: Tunnel;
  readonly negotiated: Negotiated;
  readonly keyMaterial: Buffer;
  /** Present if, and only if, the handshake was resumed. */
  readonly earlier: EarlierLogin | undefined;
}

export interface TunnelOutcome {
  readonly identity: VerifiedIdentity;
  readonly innerMethod?: string | undefined;
  /** Absent: the tunnel's own. */
  readonly msk?: Buffer | undefined;
}

export interface TlsMethodDefinition {
  readonly name: string;
  readonly type: number;
  readonly versions?: readonly number[];
  /** What to set so that a client's version is allowed. */
  readonly versionAdvice?: (version: number) => string | undefined;
  readonly clientCertificate?: boolean;
  readonly resumption: ResumptionSettings;
  readonly innerMethods?: readonly string[];
  afterHandshake(established: Established, context: EapContext): Promise<TunnelOutcome>;
}

/** All that EAP-TLS, PEAP and EAP-TTLS share: the Start, the handshake, resumption and keys. */
export function tlsMethod(definition: TlsMethodDefinition): Method {
  const { name, type } = definition;
  const lifetimes = lifetimesOf(definition.resumption);
  const profile: TlsProfile = { ...resumptionProfile(lifetimes), clientCertificate: definition.clientCertificate };
  return {
    name,
    type,
    async run(channel, context) {
      const framing = new Framing(channel, context.limits.reassembledBytes, definition.versions);
      const firstMessage = await framing.start(EMPTY, definition.versionAdvice);
      const tunnel = new Tunnel(framing, context, profile);
      try {
        const { connection } = tunnel;
        const resumption = new Resumption(context, name, lifetimes, definition.innerMethods);
        const hello = readClientHello(firstMessage);
        if (hello) {
          await resumption.prepare(connection, hello, hello.offersTls13 && context.tls.settings.maxVersion === '1.3');
        }
        const negotiated = await tunnel.handshake(firstMessage);
        const earlier = negotiated.resumed ? resumption.resumed() : undefined;
        const material = keyMaterial(connection, negotiated, type);
        const { identity, innerMethod, msk } = await definition.afterHandshake(
          { tunnel, negotiated, keyMaterial: material, earlier },
          context,
        );
        return {
          identity,
          innerMethod,
          msk: msk ?? material.subarray(0, MSK_BYTES),
          sessionId: eapSessionId(connection, negotiated, type),
          remember: resumption.remember(connection, { identity, innerMethod }, earlier),
        };
      } finally {
        tunnel.close();
      }
    },
  };
}
