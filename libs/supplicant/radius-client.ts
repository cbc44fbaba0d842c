import {
  type Attribute,
  AttributeType,
  Code,
  checkReply,
  decodePacket,
  encodeRequest,
  firstValue,
  integerAttribute,
  NasPortType,
  type Packet,
  ServiceType,
  textAttribute,
} from '#radius';
import { DEFAULT_MTU, DEFAULT_STATION, type LoginOptions, LoginProblem, type Transport } from './options.ts';

export interface Exchange {
  readonly request: Packet;
  readonly reply: Packet;
}

const REPLY_NAMES = new Map<number, string>([
  [Code.accessAccept, 'Access-Accept'],
  [Code.accessReject, 'Access-Reject'],
  [Code.accessChallenge, 'Access-Challenge'],
]);

/** Logins that follow each other on one socket must not begin with the identifier that the last one ended on. */
const nextIdentifiers = new WeakMap<Transport, number>();

function deviceAttributes(userName: string, options: LoginOptions): Attribute[] {
  const { attributes: given = [], station = DEFAULT_STATION, mtu = DEFAULT_MTU } = options;
  const isBypass = options.method === 'mab';
  const usual = [
    textAttribute(AttributeType.userName, userName),
    textAttribute(AttributeType.nasIdentifier, 'eapwarden-login'),
    textAttribute(AttributeType.callingStationId, isBypass ? (options.station ?? userName) : station),
    integerAttribute(AttributeType.serviceType, isBypass ? ServiceType.callCheck : ServiceType.framed),
    integerAttribute(AttributeType.nasPortType, isBypass ? NasPortType.ethernet : NasPortType.wireless),
    integerAttribute(AttributeType.framedMtu, mtu),
  ];
  return [...usual.filter(({ type }) => !given.some((attribute) => attribute.type === type)), ...given];
}

/** Plays the switch or access point for one login. */
export class RadiusClient {
  readonly userName: string;
  roundTrips = 0;
  /** The last exchange whose reply was genuine. */
  last: Exchange | undefined;
  readonly #transport: Transport;
  readonly #options: LoginOptions;
  readonly #attributes: Attribute[];

  constructor(transport: Transport, userName: string, options: LoginOptions) {
    this.userName = userName;
    this.#transport = transport;
    this.#options = options;
    this.#attributes = deviceAttributes(userName, options);
  }

  async send(credentials: Attribute[], authenticator?: Buffer): Promise<Packet> {
    const { secret, onStep } = this.#options;
    const state = this.last && firstValue(this.last.reply, AttributeType.state);
    const attributes = [
      ...this.#attributes,
      ...credentials,
      ...(state ? [{ type: AttributeType.state, value: state }] : []),
    ];
    const identifier = nextIdentifiers.get(this.#transport) ?? 0;
    nextIdentifiers.set(this.#transport, (identifier + 1) & 0xff);
    const bytes = encodeRequest({ code: Code.accessRequest, identifier, attributes, authenticator }, secret);
    const exchange = { request: decodePacket(bytes), reply: decodePacket(await this.#transport(bytes)) };
    this.#check(exchange);
    this.last = exchange;
    this.roundTrips++;
    if (exchange.reply.code !== Code.accessChallenge) {
      onStep?.(`received ${REPLY_NAMES.get(exchange.reply.code)}`);
    }
    return exchange.reply;
  }

  #check({ request, reply }: Exchange): void {
    const signature = checkReply(reply, request, this.#options.secret);
    if (signature === 'invalid') {
      throw new LoginProblem("the reply's authenticator is wrong: the server has another secret, or did not send it");
    }
    if (!REPLY_NAMES.has(reply.code)) {
      throw new LoginProblem(`the reply has the RADIUS code ${reply.code}, which does not answer an Access-Request`);
    }
    if (signature === 'absent') {
      if (firstValue(reply, AttributeType.eapMessage)) {
        throw new LoginProblem('the reply has EAP but no Message-Authenticator, which RFC 3579 forbids');
      }
      this.#options.onStep?.('the reply has no Message-Authenticator, so it could be forged (CVE-2024-3596)');
    }
  }
}
