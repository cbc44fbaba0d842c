import { type AccessService, canonicalMac, durationMs } from '#config';
import { Abandonment, type AuthEvent, LoginTrace, Outage, type Outcome, REASONS, Refusal } from '#events';
import { Authenticator, requireMachineMethod, type VerifiedIdentity } from '#identity';
import { type Decision, refusalBy, ssidOf } from '#policy';
import {
  type Attribute,
  AttributeType,
  Code,
  encodeReply,
  firstValue,
  MAX_VALUE_BYTES,
  PacketTooLarge,
  textOf,
  textValue,
} from '#radius';
import { classAttributes } from '../accounting/accounting-class.ts';
import type { Environment } from '../environment.ts';
import type { AdmittedRequest } from '../requests/admission.ts';
import type { Snapshot } from '../snapshot.ts';
import { conflictIn } from './conflicting-attributes.ts';
import { nextLoginId } from './login-id.ts';

interface Grant {
  readonly identity: VerifiedIdentity;
  readonly decision: Decision & { permit: true };
}

/** When a store is down, the operator may choose no reply over a reject, so that the device fails over. */
export function isLeftUnanswered(error: unknown): boolean {
  return error instanceof Outage && error.drop;
}

function stationOf({ packet }: AdmittedRequest): string | undefined {
  const given = textValue(packet, AttributeType.callingStationId);
  return given ? (canonicalMac(given) ?? given) : undefined;
}

/** One attempt to get on the network, by any protocol: its policy, its last reply and its one event. */
export class Login {
  readonly snapshot: Snapshot;
  readonly firstRequest: AdmittedRequest;
  readonly startedAt: number;
  /** The User-Name of the first request. It is only a claim. */
  readonly userName: string | undefined;
  readonly station: string | undefined;
  readonly trace: LoginTrace;
  readonly #environment: Environment;
  readonly #service: AccessService | undefined;
  readonly #conflict: Refusal | undefined;
  #id: string | undefined;
  #rule: string | undefined;
  #grant: Grant | undefined;

  constructor(first: AdmittedRequest, snapshot: Snapshot, environment: Environment) {
    this.firstRequest = first;
    this.snapshot = snapshot;
    this.station = stationOf(first);
    this.#environment = environment;
    this.#conflict = conflictIn(first.packet);
    this.#service = this.#conflict ? undefined : snapshot.policy.selectService(first);
    this.trace = new LoginTrace(environment.now);
    this.startedAt = this.trace.startedAt;
    this.trace.receivedBy = first.via;
    const name = firstValue(first.packet, AttributeType.userName);
    this.userName = name && textOf(name);
    this.trace.outerIdentity = this.userName;
  }

  /** Throws if no access service takes the request. */
  get service(): AccessService {
    if (this.#conflict) {
      throw this.#conflict;
    }
    if (!this.#service) {
      throw new Refusal(
        'NO_ACCESS_SERVICE',
        `no access service takes this request from "${this.firstRequest.device.name}"`,
      );
    }
    return this.#service;
  }

  authenticator(): Authenticator {
    const origin = { station: this.station ?? this.firstRequest.address, throttle: this.#environment.throttle };
    return new Authenticator(this.service, this.snapshot.storesOf(this.service), this.trace, origin);
  }

  /** Runs the rules, and throws a Refusal unless one permits the identity. */
  async authorize(identity: VerifiedIdentity, method: string, innerMethod?: string): Promise<void> {
    const { name, otherNames, store, groups, groupIds, machine, certificate, trustedBy } = identity.facts;
    const { packet, device } = this.firstRequest;
    this.trace.identity = name;
    this.trace.identityStore = store;
    requireMachineMethod(identity.facts, method, innerMethod);
    const machineAuthenticated = machine || (await this.#machineWasAuthenticated());
    const facts = {
      packet,
      device,
      identity: name,
      otherNames,
      store,
      groups,
      groupIds,
      machine,
      machineAuthenticated,
      method,
      innerMethod,
      certificate,
      trustedBy,
    };
    const decision = this.snapshot.policy.decide(this.service, facts);
    this.#rule = decision.rule;
    if (decision.permit) {
      this.trace.note(`The rule "${decision.rule}" permits "${name}"`);
      this.#grant = { identity, decision };
      return;
    }
    this.#grant = undefined;
    const { problem } = this.#environment.machineLogins;
    if (
      problem &&
      !machineAuthenticated &&
      this.snapshot.policy.decide(this.service, { ...facts, machineAuthenticated: true }).permit
    ) {
      throw new Outage(
        'SESSION_CACHE_UNAVAILABLE',
        `the rules need machineAuthenticated, and Redis fails: ${problem}`,
        true,
      );
    }
    throw refusalBy(decision.rule, this.service, name, groups);
  }

  /** Nothing else builds a login's Access-Accept. It throws unless `authorize` has permitted this identity. */
  accessAccept(identity: VerifiedIdentity, request: AdmittedRequest, protocolAttributes: readonly Attribute[]): Buffer {
    if (this.#grant?.identity !== identity) {
      throw new Error('an identity reached acceptance without passing the rules');
    }
    // RFC 3579 section 2.6.5 allows no Reply-Message beside EAP.
    const overEap = protocolAttributes.some(({ type }) => type === AttributeType.eapMessage);
    const granted = this.#grant.decision
      .attributes(request.packet, request.secret)
      .filter(({ type }) => !overEap || type !== AttributeType.replyMessage);
    const name = granted.some(({ type }) => type === AttributeType.userName)
      ? undefined
      : this.#replyUserName(identity, request, overEap);
    const summary = {
      id: this.#eventId(),
      identity: identity.facts.name,
      internalUser: identity.facts.store === 'internal',
      vlan: this.#grant.decision.vlan?.toString(),
    };
    const attributes = [
      ...(name?.length ? [{ type: AttributeType.userName, value: name }] : []),
      ...protocolAttributes,
      ...granted,
      ...classAttributes(this.snapshot.configuration, summary, this.station),
    ];
    try {
      return encodeReply(request.packet, Code.accessAccept, attributes, request.secret);
    } catch (error) {
      throw error instanceof PacketTooLarge ? new Refusal('REPLY_TOO_LARGE', error.message) : error;
    }
  }

  reportAccepted(): void {
    const summary = this.#grant?.decision.summary;
    this.trace.note(summary ? `Sent Access-Accept with ${summary}` : 'Sent Access-Accept');
    this.#report('accept', undefined);
    const facts = this.#grant?.identity.facts;
    if (facts?.machine && this.station) {
      const expiresAt = this.#environment.now() + durationMs(this.service.machineAuthenticationTtl);
      void this.#environment.machineLogins.record(this.station, facts.name, expiresAt);
    }
  }

  reportFailed(error: unknown): void {
    const explained = error instanceof Refusal || error instanceof Outage;
    if (!explained) {
      this.#environment.logger.error({ event: 'error', err: error }, 'a login failed inside the server');
    }
    const refusal = explained ? error : new Refusal('INTERNAL_ERROR', String(error));
    const outcome = refusal instanceof Abandonment || isLeftUnanswered(error) ? 'abandoned' : 'reject';
    this.trace.note(`${outcome === 'reject' ? 'Rejected' : 'Abandoned'}: ${refusal.message}`);
    this.#report(outcome, refusal);
  }

  /** RFC 3579 section 3: proxies route an EAP Accept by its User-Name, so without ours it echoes the request's. */
  #replyUserName(identity: VerifiedIdentity, request: AdmittedRequest, overEap: boolean): Buffer | undefined {
    const proved = Buffer.from(identity.facts.name);
    if (this.service.sendUserName && proved.length <= MAX_VALUE_BYTES) {
      return proved;
    }
    return overEap ? firstValue(request.packet, AttributeType.userName) : undefined;
  }

  /** The id begins with a time, which must be that of the login's end. */
  #eventId(): string {
    this.#id ??= nextLoginId(this.#environment.now());
    return this.#id;
  }

  async #machineWasAuthenticated(): Promise<boolean> {
    if (!this.station || !this.snapshot.policy.tests(this.service, 'machineAuthenticated')) {
      return false;
    }
    const machine = await this.#environment.machineLogins.find(this.station);
    this.trace.note(`${machine ? `The machine "${machine}"` : 'No machine'} was recently accepted on this station`);
    return machine !== undefined;
  }

  #report(outcome: Outcome, refusal: Refusal | Outage | undefined): void {
    const { trace, firstRequest: first } = this;
    const { logger, bus, nodeName, now } = this.#environment;
    const endedAt = now();
    const event: AuthEvent = {
      event: 'auth',
      id: this.#eventId(),
      outcome,
      reason: refusal?.reason ?? null,
      detail: refusal?.message.slice(0, 1000) ?? null,
      hint: refusal ? REASONS[refusal.reason].hint : null,
      identity: trace.identity?.slice(0, 500) ?? null,
      outerIdentity: trace.outerIdentity ?? null,
      method: trace.method ?? null,
      innerMethod: trace.innerMethod ?? null,
      resumed: trace.resumed,
      station: this.station ?? null,
      networkDevice: first.device.name,
      deviceAddress: first.address,
      ssid: ssidOf(first.packet) ?? null,
      accessService: this.#service?.name ?? null,
      identityStore: trace.identityStore ?? null,
      rule: this.#rule ?? null,
      vlan: (refusal ? undefined : this.#grant?.decision.vlan) ?? null,
      tlsVersion: trace.tlsVersion ?? null,
      node: nodeName,
      revision: this.snapshot.configuration.revision,
      durationMs: Math.max(0, endedAt - this.startedAt),
    };
    this.#environment.counters.countLogin(event);
    logger.info(event);
    bus.reportLogin({ endedAt, event, steps: trace.steps });
  }
}
