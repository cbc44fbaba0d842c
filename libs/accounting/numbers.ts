/** RFC 2865, 2866, 2869, 3162, 4372, 4818 and 6911. */
export const AccountingType = {
  framedRoute: 22,
  terminationAction: 29,
  delayTime: 41,
  inputOctets: 42,
  outputOctets: 43,
  sessionTime: 46,
  inputPackets: 47,
  outputPackets: 48,
  terminateCause: 49,
  multiSessionId: 50,
  inputGigawords: 52,
  outputGigawords: 53,
  chargeableUserIdentity: 89,
  framedInterfaceId: 96,
  framedIpv6Prefix: 97,
  framedIpv6Route: 99,
  delegatedIpv6Prefix: 123,
  framedIpv6Address: 168,
} as const;

export const StatusType = { start: 1, stop: 2, interim: 3, on: 7, off: 8 } as const;

/** Acct-Terminate-Cause, from 1 (RFC 2866 section 5.10, RFC 3580 section 2.1). */
export const TERMINATE_CAUSES = [
  'User-Request',
  'Lost-Carrier',
  'Lost-Service',
  'Idle-Timeout',
  'Session-Timeout',
  'Admin-Reset',
  'Admin-Reboot',
  'Port-Error',
  'NAS-Error',
  'NAS-Request',
  'NAS-Reboot',
  'Port-Unneeded',
  'Port-Preempted',
  'Port-Suspended',
  'Service-Unavailable',
  'Callback',
  'User-Error',
  'Host-Request',
  'Supplicant-Restart',
  'Reauthentication-Failure',
  'Port-Reinit',
  'Port-Disabled',
] as const;
