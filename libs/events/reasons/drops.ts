import type { Explanations } from './explanation.ts';

export const DROP_REASONS = {
  UNKNOWN_NETWORK_DEVICE: {
    meaning: 'The sender is an unknown RADIUS client: its address belongs to no network device.',
    hint: "Add the address to networkDevices. Behind a load balancer or NAT, check that the device's own address arrives.",
  },
  BAD_MESSAGE_AUTHENTICATOR: {
    meaning: "The packet's Message-Authenticator does not match the device's shared secret.",
    hint: 'Set the same shared secret on the device and in networkDevices.',
  },
  MISSING_MESSAGE_AUTHENTICATOR: {
    meaning: 'The packet has no Message-Authenticator.',
    hint: 'Enable Message-Authenticator on the device. For an old device that sends no EAP, set requireMessageAuthenticator to false.',
  },
  MALFORMED_PACKET: {
    meaning: 'The packet is not well-formed RADIUS or EAP.',
    hint: "Check what sends to this port, and update the device's firmware.",
  },
  UNSUPPORTED_PACKET: {
    meaning: 'This port does not serve that kind of RADIUS packet.',
    hint: "Check that the device's authentication and accounting ports are not swapped.",
  },
  UNEXPECTED_EAP_PACKET: {
    meaning: 'The EAP packet does not answer the last request.',
    hint: 'Harmless if rare. If frequent, the device retransmits too early: raise its EAP timeout.',
  },
  UNKNOWN_CONVERSATION: {
    meaning:
      'The packet continues a login that has ended or is unknown. It is rejected, so that the client starts again, unless the node is stopping, or a fault of the cluster may have delayed it.',
    hint: 'If clients are slow, raise limits.idleTimeout. Servers behind one load balancer must be one cluster.',
  },
  TOO_MANY_CONVERSATIONS: {
    meaning: 'A limit on open logins is reached, so a new one was not started.',
    hint: 'Look for a device that floods the server, add nodes, or raise limits.conversations or limits.conversationsPerDevice.',
  },
  OVERLOADED: {
    meaning: 'New logins came faster than the node could serve them, so this one was not started.',
    hint: 'The device will try again. If it lasts, look for a device that floods the server, or add CPU or nodes.',
  },
  NOT_READY: {
    meaning: 'The node is starting or stopping, so a new login was not started.',
    hint: 'The device will try again or use another server. Have the load balancer check /readyz.',
  },
  CONFIGURATION_STALE: {
    meaning: 'The node cannot tell that its configuration is current, so a new login was not started.',
    hint: 'Restore its connection to NATS or to its peers. If the detail says that it was removed, stop it.',
  },
  LOGIN_NODE_UNREACHABLE: {
    meaning: 'The packet belongs to a login on another node, which answers by neither its peer port nor NATS.',
    hint: 'A retransmission gets through if that node comes back. See "eapwarden nodes list".',
  },
  REPLY_NOT_SENT: {
    meaning: 'The operating system refused to send the reply.',
    hint: "Check the route to the device, and this host's firewall.",
  },
} as const satisfies Explanations;
