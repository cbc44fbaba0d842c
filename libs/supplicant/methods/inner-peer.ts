import { EapPeer, insideTunnel, type PeerContext, type PeerMethod } from '../eap-peer.ts';
import { type InnerMethod, LoginProblem } from '../options.ts';
import { eapTls } from './eap-tls.ts';
import { eapGtc } from './gtc.ts';
import { Mschapv2 } from './mschapv2.ts';

const INNER_EAP: Partial<Record<InnerMethod, (context: PeerContext) => PeerMethod>> = {
  eapMschapv2: (context) => new Mschapv2(context),
  eapGtc,
  eapTls,
};

/** The EAP conversation inside a tunnel. */
export function innerPeer(outer: PeerContext): EapPeer {
  const { user, method, inner = 'eapMschapv2' } = outer.options;
  const create = INNER_EAP[inner];
  if (!create) {
    throw new LoginProblem(`${method} cannot carry ${inner}`);
  }
  const context = insideTunnel(outer);
  return new EapPeer(user, create(context), context);
}
