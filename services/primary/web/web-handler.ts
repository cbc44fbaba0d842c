import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import { createContextValues } from '@connectrpc/connect';
import { connectNodeAdapter } from '@connectrpc/connect-node';
import { MAX_MESSAGE_BYTES, splitToken } from '#api';
import type { Authenticator } from '../admins/authenticator.ts';
import type { Dispatcher } from '../api/dispatcher.ts';
import { credentialsOf, isCrossOrigin } from './browser-session.ts';
import { addApi, WEB_CALLER, type WebCaller } from './connect-api.ts';
import { type ConsoleFile, loadConsoleFiles } from './console-files.ts';
import type { RequestHandler } from './web-listener.ts';

/** The message limit for a caller who is not signed in. It is enough to sign in. */
const ANONYMOUS_MESSAGE_BYTES = 16 * 1024;
const REQUEST_BODY_MS = 60_000;

const SECURITY_HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

function refuse(response: Http2ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

function sendFile(files: Map<string, ConsoleFile>, request: Http2ServerRequest, response: Http2ServerResponse): void {
  const [path = ''] = request.url.split('?');
  const isAsset = path.startsWith('/assets/');
  const file = files.get(isAsset ? path : '/index.html');
  if (!file) {
    refuse(response, 404, isAsset ? 'There is no such file.' : 'The console is not built; run "npm run build".');
    return;
  }
  const gzipped = /\bgzip\b/.test(String(request.headers['accept-encoding']));
  response.writeHead(200, {
    'content-type': file.type,
    vary: 'accept-encoding',
    ...(gzipped && { 'content-encoding': 'gzip' }),
    // An asset's name holds the hash of its content.
    ...(isAsset && { 'cache-control': 'max-age=31536000, immutable' }),
  });
  response.end(gzipped ? file.gzipped : file.plain);
}

function identifyCaller(authenticator: Authenticator, request: Http2ServerRequest): WebCaller {
  const credentials = credentialsOf(request.headers);
  const address = request.socket.remoteAddress?.replace(/^::ffff:/, '') ?? '';
  try {
    authenticator.identify(splitToken(credentials.token).bearer, true);
    return { ...credentials, address, isSignedIn: true };
  } catch {
    return { ...credentials, address, isSignedIn: false };
  }
}

function limitBodyTime(request: Http2ServerRequest, response: Http2ServerResponse): void {
  const timer = setTimeout(() => request.complete || response.destroy(), REQUEST_BODY_MS).unref();
  response.once('close', () => clearTimeout(timer));
}

/** GET gives the console's files, and POST calls the API in the Connect protocol. */
export async function createWebHandler(dispatcher: Dispatcher, authenticator: Authenticator): Promise<RequestHandler> {
  const files = await loadConsoleFiles();
  const callers = new WeakMap<object, WebCaller>();
  const apiUpTo = (readMaxBytes: number): RequestHandler =>
    connectNodeAdapter({
      routes: (router) => addApi(router, dispatcher),
      contextValues: (request) => createContextValues().set(WEB_CALLER, callers.get(request)),
      grpc: false,
      grpcWeb: false,
      // The length of a compressed reply could reveal a secret that is next to text chosen by an attacker.
      acceptCompression: [],
      readMaxBytes,
    });
  const adminApi = apiUpTo(MAX_MESSAGE_BYTES);
  const anonymousApi = apiUpTo(ANONYMOUS_MESSAGE_BYTES);

  return async (request, response) => {
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) {
      response.setHeader(name, value);
    }
    if (request.method === 'GET' || request.method === 'HEAD') {
      sendFile(files, request, response);
    } else if (request.method !== 'POST') {
      refuse(response, 405, 'Use GET or POST.');
    } else if (isCrossOrigin(request.headers)) {
      refuse(response, 403, 'A page on another origin may not call this API.');
    } else if (!URL.canParse(request.url, `https://${request.headers[':authority'] ?? request.headers.host ?? ''}`)) {
      refuse(response, 400, 'The host or the path is not valid.');
    } else {
      limitBodyTime(request, response);
      await authenticator.signIns.catchUp();
      const caller = identifyCaller(authenticator, request);
      callers.set(request, caller);
      (caller.isSignedIn ? adminApi : anonymousApi)(request, response);
    }
  };
}
