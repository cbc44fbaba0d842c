import type { IncomingHttpHeaders } from 'node:http';

/** A page on another site cannot send a header of its own without a preflight, and none is ever granted. */
const CONSOLE_HEADER = 'eapwarden-console';
/** `__Host-` binds the cookie to this host and to HTTPS. */
const COOKIE = '__Host-eapwarden';
const COOKIE_ATTRIBUTES = 'Path=/; Secure; HttpOnly; SameSite=Strict';

/** How one request proves who sent it. */
export interface Credentials {
  readonly token: string;
  /** The console sent it, so its token travels in the cookie and nowhere else. */
  readonly fromConsole: boolean;
  /** The console sent it by itself, with nobody at the keyboard. */
  readonly unattended: boolean;
  readonly cookieName: string;
}

function authorityOf(headers: IncomingHttpHeaders): string {
  return String(headers[':authority'] ?? headers.host ?? '');
}

/** Fetch Metadata comes first, because it stays true behind a proxy that rewrites Host. */
export function isCrossOrigin(headers: IncomingHttpHeaders): boolean {
  const site = headers['sec-fetch-site'];
  if (site !== undefined) {
    return site !== 'same-origin';
  }
  return headers.origin !== undefined && headers.origin !== `https://${authorityOf(headers)}`;
}

export function credentialsOf(headers: IncomingHttpHeaders): Credentials {
  // Browsers share cookies between ports, and two tunnels to two servers should not sign each other out.
  const cookieName = `${COOKIE}-${/:(\d{1,5})$/.exec(authorityOf(headers))?.[1] ?? 443}`;
  const fromConsole = headers[CONSOLE_HEADER] !== undefined;
  const cookie = headers.cookie?.split(/; */).find((pair) => pair.startsWith(`${cookieName}=`));
  const token = fromConsole ? cookie?.slice(cookieName.length + 1) : headers.authorization?.replace(/^Bearer +/i, '');
  return { token: token ?? '', fromConsole, unattended: headers[CONSOLE_HEADER] === 'unattended', cookieName };
}

/** An empty bearer removes the cookie. */
export function sessionCookie({ cookieName }: Credentials, bearer: string): string {
  return `${cookieName}=${bearer}; ${COOKIE_ATTRIBUTES}${bearer === '' ? '; Max-Age=0' : ''}`;
}
