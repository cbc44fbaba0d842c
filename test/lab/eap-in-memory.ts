import { MemorySessionCache } from '#cluster';
import { Configuration, KINDS } from '#config';
import { decodeEap, EapSession, methodsOf, SessionRecords, TlsServer } from '#eap';
import { LoginTrace, Refusal } from '#events';
import { Authenticator, InternalStore } from '#identity';
import { certificatesInPem, TrustStore } from '#openssl';
import { Policy } from '#policy';
import {
  AttributeType,
  Code,
  decodePacket,
  encodeReply,
  joinedValue,
  leapSessionKeyAttribute,
  mppeKeyAttributes,
  splitValue,
} from '#radius';

const CODES = { challenge: Code.accessChallenge, accept: Code.accessAccept, reject: Code.accessReject };
const MTU = 1200;

function keyAttributes({ msk, leap }, request, secret) {
  if (leap) {
    return [leapSessionKeyAttribute(leap.key, request, secret)];
  }
  return msk ? mppeKeyAttributes(msk.subarray(0, msk.length / 2), msk.subarray(msk.length / 2), request, secret) : [];
}

/** The EAP engine, internal users and policy behind a function that the supplicant can call. No listener takes part. */
export function eapEngineInMemory(resources) {
  const changes = Object.entries(resources).flatMap(([kind, values]) =>
    values.map((value, position) => ({
      kind,
      name: value.name ?? '',
      value: KINDS[kind].schema.parse(value),
      position,
    })),
  );
  const configuration = Configuration.empty.apply({ number: 1, snapshot: true, changes });
  const [device] = configuration.list('networkDevices');
  const secret = Buffer.from(device.secret);
  const policy = new Policy(configuration);
  const limits = configuration.settings('limits');
  const sessions = new SessionRecords(new MemorySessionCache(Date.now));
  const anchors = configuration
    .list('trustedCertificates')
    .flatMap(({ certificate }) => certificatesInPem(certificate));
  const material = {
    certificate: configuration.get('serverCertificate'),
    trust: new TrustStore(anchors),
    anchorCount: anchors.length,
    chainLength: limits.chainLength,
    threaded: false,
  };
  const passwordChanges = [];
  const store = new InternalStore(configuration, Date.now, async (change) => {
    passwordChanges.push(change);
    return { stored: true };
  });

  function begin(packet, trace, event) {
    const service = policy.selectService({ packet, device });
    async function authorize({ facts }, innerMethod) {
      const decision = policy.decide(service, {
        ...facts,
        packet,
        device,
        identity: facts.name,
        method: trace.method,
        innerMethod,
      });
      Object.assign(event, { rule: decision.rule, vlan: decision.vlan });
      if (!decision.permit) {
        throw new Refusal('DENIED_BY_RULE', `${decision.rule}`);
      }
    }
    const authenticator = new Authenticator(service, [store], trace);
    const tls = new TlsServer(service.tls, material);
    const session = new EapSession(
      { service, limits, tls, sessions, authenticator, trace, now: Date.now, authorize },
      MTU,
    );
    return { session, methods: methodsOf(service) };
  }

  /** One login. `event` fills as it goes. */
  function conversation() {
    const trace = new LoginTrace(Date.now);
    const event = {};
    let begun: ReturnType<typeof begin> | undefined;
    async function send(bytes) {
      const request = decodePacket(bytes);
      const eap = decodeEap(joinedValue(request, AttributeType.eapMessage));
      const isFirst = !begun;
      begun ??= begin(request, trace, event);
      const step = await (isFirst ? begun.session.start(eap, begun.methods) : begun.session.receive(eap));
      const { identity, innerMethod, resumed } = trace;
      Object.assign(event, { outcome: step.kind, reason: step.error?.reason, identity, innerMethod, resumed });
      await step.proof?.remember?.();
      const keys = step.proof ? keyAttributes(step.proof, request, secret) : [];
      return encodeReply(
        request,
        CODES[step.kind],
        [...splitValue(AttributeType.eapMessage, step.message), ...keys],
        secret,
      );
    }
    return { send, event };
  }

  return { conversation, passwordChanges };
}
