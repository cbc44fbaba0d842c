import { createClient, type Interceptor } from '@connectrpc/connect';
import { createConnectTransport } from '@connectrpc/connect-web';
import * as messages from './messages.ts';

const SESSION_KEY = 'eapwarden-session-key';

let touched = true;
for (const type of ['pointerdown', 'keydown', 'wheel']) {
  addEventListener(
    type,
    () => {
      touched = true;
    },
    { capture: true, passive: true },
  );
}

/** Only the first call after a person's key or click keeps the session alive, so polling does not. */
const markCalls: Interceptor = (next) => (request) => {
  request.header.set('eapwarden-console', touched ? 'attended' : 'unattended');
  touched &&= request.stream;
  return next(request);
};

/** The cookie holds one half of the session's token, and this origin's storage the other. */
const carrySessionKey: Interceptor = (next) => async (request) => {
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
  interceptors: [markCalls, carrySessionKey],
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
