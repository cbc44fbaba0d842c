// Logins without EAP, which take one packet: PAP and MAC authentication bypass.
import { canonicalMac } from '#config';
import { type Drop, Refusal } from '#events';
import { refuseIfExpired, type VerifiedIdentity } from '#identity';
import { md5, sameBytes } from '#openssl';
import {
  AttributeType,
  Code,
  encodeReply,
  firstValue,
  integerValue,
  type Packet,
  revealPassword,
  ServiceType,
} from '#radius';
import type { Login } from './login.ts';
import { goesUnanswered, UNANSWERED } from './unanswered.ts';

function chapPasswordIs(packet: Packet, password: string): boolean {
  const chap = firstValue(packet, AttributeType.chapPassword);
  const challenge = firstValue(packet, AttributeType.chapChallenge) ?? packet.authenticator;
  return chap !== undefined && sameBytes(md5(chap.subarray(0, 1), Buffer.from(password), challenge), chap.subarray(1));
}

/** Devices mark MAB with Service-Type Call-Check, or by giving the address as the password too. */
function isMab(packet: Packet, name: string, password: Buffer | undefined): boolean {
  const mac = canonicalMac(name);
  return (
    mac !== undefined &&
    (integerValue(packet, AttributeType.serviceType) === ServiceType.callCheck ||
      (password !== undefined && canonicalMac(password.toString()) === mac) ||
      chapPasswordIs(packet, name))
  );
}

async function verify(login: Login): Promise<VerifiedIdentity> {
  const { packet, secret } = login.first;
  const { trace, service } = login;
  const name = trace.outerIdentity;
  if (!name) {
    throw new Refusal('PROTOCOL_VIOLATION', 'the request has neither EAP nor a User-Name');
  }
  trace.identity = name;
  const password = revealPassword(packet, secret);
  const method = isMab(packet, name, password) ? 'mab' : 'pap';
  if (method === 'pap' && !password) {
    throw new Refusal(
      'NO_COMMON_METHOD',
      'the request is neither EAP, PAP nor MAB; plain CHAP and MS-CHAP are not served',
    );
  }
  trace.method = method;
  if (!service.protocols[method]) {
    throw new Refusal(
      'NO_COMMON_METHOD',
      `the device uses ${method.toUpperCase()}, which "${service.name}" does not allow`,
    );
  }
  if (method === 'pap' && password) {
    return refuseIfExpired(await login.authenticator().password(name, password));
  }
  const station = canonicalMac(login.station ?? '');
  if (station !== undefined && station !== canonicalMac(name)) {
    throw new Refusal('IDENTITY_MISMATCH', `the name is "${name}", but the station is ${station}`);
  }
  return login.authenticator().address(name, password);
}

export async function plainLogin(login: Login): Promise<Buffer | Drop> {
  const request = login.first;
  let reply: Buffer;
  try {
    const identity = await verify(login);
    await login.authorize(identity, undefined);
    reply = login.acceptance(identity, request, []);
  } catch (error) {
    login.reportFailed(error);
    return goesUnanswered(error) ? UNANSWERED : encodeReply(request.packet, Code.accessReject, [], request.secret);
  }
  login.reportAccepted();
  return reply;
}
