import type { Explanations } from './explanation.ts';

export const ABANDONED_REASONS = {
  CLIENT_SILENT_AFTER_OFFER: {
    meaning: 'The client never answered the offer of an EAP method.',
    hint: 'Usually the client has no profile or credentials for this network, or the replies do not reach the device.',
  },
  CLIENT_SILENT_IN_FRAGMENTS: {
    meaning: 'The client went silent in the middle of a fragmented message.',
    hint: "Usually a firewall or tunnel drops large or fragmented UDP packets. Lower limits.fragmentBytes, or the client's fragment size.",
  },
  CLIENT_SILENT_AFTER_CERTIFICATE: {
    meaning: "The client went silent once it had seen the server's certificate.",
    hint: "Usually the client does not trust the server's certificate: install the CA on it. With EAP-TLS it may also have no certificate, or its own large packets are dropped.",
  },
  CLIENT_SILENT_AT_CREDENTIALS: {
    meaning: 'The client went silent when asked for credentials.',
    hint: "Usually it is waiting for its user to type a password or to accept the server's certificate.",
  },
  CLIENT_SILENT: {
    meaning: 'The client went silent at another step.',
    hint: "Usually it moved out of range or lost its link. If it is always this step, see the client's log.",
  },
  CLIENT_RESTARTED: {
    meaning: 'The station began a new login before this one ended.',
    hint: "If this repeats, the client or the device gives up at the step in the detail: check their timeouts and the client's log.",
  },
  SERVER_STOPPED: {
    meaning: 'The server stopped before the login ended.',
    hint: 'The client will try again. No change is needed unless the stop was unplanned.',
  },
  LOGIN_LOST: {
    meaning: 'The node that ran the login ended, or stayed silent until the login had timed out. No reply was sent.',
    hint: 'The client will start again on another node. Find out why the node in the detail went away.',
  },
  SESSION_CACHE_UNAVAILABLE: {
    meaning:
      "The rules would permit the user if the station's computer had authenticated, and Redis cannot say. No reply was sent.",
    hint: 'Restore Redis. The client will try again.',
  },
} as const satisfies Explanations;
