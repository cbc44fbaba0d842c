import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { connect, type TLSSocket } from 'node:tls';
import { CallCredentials, ChannelCredentials, type experimental } from '@grpc/grpc-js';
import { certificatePin, PINNED_PROTOCOL } from './connection.ts';

/** With `ca`, the usual checks of chain and host name. Otherwise the server must hold the pinned key. */
export type ServerTrust = { readonly pin: string } | { readonly ca: string };

/** grpc-js checks a server's identity only after its chain has verified, which rules out a bare pin. */
export class PinnedCredentials extends ChannelCredentials {
  readonly #host: string;
  readonly #trust: ServerTrust;

  constructor(host: string, trust: ServerTrust) {
    super();
    this.#host = host;
    this.#trust = trust;
  }

  override _isSecure(): boolean {
    return true;
  }

  override _equals(other: ChannelCredentials): boolean {
    return other === this;
  }

  override _createSecureConnector(): experimental.SecureConnector {
    return {
      connect: async (socket) => ({ socket: await this.#handshake(socket), secure: true }),
      waitForReady: async () => {},
      getCallCredentials: () => CallCredentials.createEmpty(),
      destroy: () => {},
    };
  }

  async #handshake(socket: Socket): Promise<TLSSocket> {
    const trust = this.#trust;
    const host = this.#host;
    const checks = 'ca' in trust ? { ca: trust.ca } : { rejectUnauthorized: false };
    const secured = connect({
      socket,
      host,
      servername: isIP(host) ? undefined : host,
      ALPNProtocols: 'pin' in trust ? ['h2', PINNED_PROTOCOL] : ['h2'],
      ...checks,
    });
    await once(secured, 'secureConnect');
    const certificate = secured.getPeerX509Certificate();
    if ('pin' in trust && (!certificate || certificatePin(certificate) !== trust.pin)) {
      secured.destroy();
      throw new Error("the server's certificate does not match the pin, so nothing was sent");
    }
    return secured;
  }
}
