import { createClient, type Interceptor } from '@connectrpc/connect';
import { createConnectTransport } from '@connectrpc/connect-web';
import * as messages from './messages.ts';
import { markUnknownOutcome } from './unknown-outcome.ts';

const SESSION_KEY = 'eapwarden-session-key';

let userWasActive = true;
for (const type of ['pointerdown', 'keydown', 'wheel']) {
  addEventListener(
    type,
    () => {
      userWasActive = true;
    },
    { capture: true, passive: true },
  );
}

/** Tells the server whether the user was active since the last call, so that polling does not keep a session alive. */
const reportActivity: Interceptor = (next) => (request) => {
  request.header.set('eapwarden-console', userWasActive ? 'attended' : 'unattended');
  userWasActive &&= request.stream;
  return next(request);
};

/** Sends the half of the session token that is kept in localStorage. The cookie holds the other half. */
const sendSessionKey: Interceptor = (next) => async (request) => {
  request.header.set(SESSION_KEY, localStorage.getItem(SESSION_KEY) ?? '');
  const response = await next(request);
  const key = response.header.get(SESSION_KEY);
  if (key !== null) {
    localStorage.setItem(SESSION_KEY, key);
  }
  return response;
};

const transport = createConnectTransport({
  baseUrl: '/',
  useBinaryFormat: true,
  interceptors: [markUnknownOutcome, reportActivity, sendSessionKey],
});

export const api = {
  admins: createClient(messages.AdminService, transport),
  backup: createClient(messages.BackupService, transport),
  certificates: createClient(messages.CertificateService, transport),
  config: createClient(messages.ConfigService, transport),
  console: createClient(messages.ConsoleService, transport),
  log: createClient(messages.LogService, transport),
  nodes: createClient(messages.NodeService, transport),
  pacs: createClient(messages.PacService, transport),
  revocation: createClient(messages.RevocationService, transport),
  sessions: createClient(messages.SessionService, transport),
  stores: createClient(messages.IdentityStoreService, transport),
};
