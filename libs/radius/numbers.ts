export const Code = {
  accessRequest: 1,
  accessAccept: 2,
  accessReject: 3,
  accountingRequest: 4,
  accountingResponse: 5,
  accessChallenge: 11,
  statusServer: 12,
  disconnectRequest: 40,
  disconnectAck: 41,
  disconnectNak: 42,
  coaRequest: 43,
  coaAck: 44,
  coaNak: 45,
} as const;

/** The attributes that code refers to. The dictionary knows the rest by name. */
export const AttributeType = {
  userName: 1,
  userPassword: 2,
  chapPassword: 3,
  nasIpAddress: 4,
  nasPort: 5,
  serviceType: 6,
  framedIpAddress: 8,
  filterId: 11,
  framedMtu: 12,
  replyMessage: 18,
  state: 24,
  class: 25,
  vendorSpecific: 26,
  sessionTimeout: 27,
  calledStationId: 30,
  callingStationId: 31,
  nasIdentifier: 32,
  proxyState: 33,
  acctStatusType: 40,
  acctSessionId: 44,
  eventTimestamp: 55,
  chapChallenge: 60,
  nasPortType: 61,
  tunnelType: 64,
  tunnelMediumType: 65,
  eapMessage: 79,
  messageAuthenticator: 80,
  tunnelPrivateGroupId: 81,
  nasPortId: 87,
  nasIpv6Address: 95,
  errorCause: 101,
  eapKeyName: 102,
} as const;

export const ServiceType = { login: 1, framed: 2, callCheck: 10 } as const;
export const NasPortType = { ethernet: 15, wireless: 19 } as const;

export const Vendor = { cisco: 9, microsoft: 311 } as const;
export const CiscoType = { avPair: 1 } as const;
export const MicrosoftType = {
  chapResponse: 1,
  chapError: 2,
  chapChallenge: 11,
  chapMppeKeys: 12,
  mppeSendKey: 16,
  mppeRecvKey: 17,
  chap2Response: 25,
  chap2Success: 26,
} as const;

/** RFC 2865 §3 and §5. */
export const HEADER_BYTES = 20;
export const AUTHENTICATOR_OFFSET = 4;
export const AUTHENTICATOR_BYTES = 16;
export const MAX_PACKET_BYTES = 4096;
export const MAX_VALUE_BYTES = 253;
