// The checks that a packet must pass before any work is done for it.
import { isUtf8 } from 'node:buffer';
import type { NetworkDevice } from '#config';
import { Drop } from '#events';
import type { DeviceTable } from '#policy';
import { AttributeType, Code, checkMessageAuthenticator, firstValue, type Packet, revealPassword } from '#radius';

/** A packet from a known device that has proved its secret, or is excused from doing so. */
export interface AdmittedRequest {
  readonly packet: Packet;
  readonly address: string;
  readonly device: NetworkDevice;
  /** The one of the device's secrets that this packet used. */
  readonly secret: Buffer;
}

const encodedSecrets = new WeakMap<NetworkDevice, readonly [Buffer, ...Buffer[]]>();

function secretsOf(device: NetworkDevice): readonly [Buffer, ...Buffer[]] {
  let secrets = encodedSecrets.get(device);
  if (!secrets) {
    secrets = [Buffer.from(device.secret), ...(device.previousSecret ? [Buffer.from(device.previousSecret)] : [])];
    encodedSecrets.set(device, secrets);
  }
  return secrets;
}

function whySignatureIsNeeded(packet: Packet, device: NetworkDevice): string | undefined {
  if (firstValue(packet, AttributeType.eapMessage)) {
    return 'EAP always needs one';
  }
  if (packet.code === Code.statusServer) {
    return 'Status-Server always needs one';
  }
  // The forgery of CVE-2024-3596 hides its collision in the Proxy-State of an unsigned request.
  if (firstValue(packet, AttributeType.proxyState)) {
    return 'a request with Proxy-State always needs one';
  }
  return device.requireMessageAuthenticator ? `"${device.name}" requires one` : undefined;
}

/** An unsigned packet does not say which secret it used, but the wrong one turns its password into noise. */
function guessSecret(packet: Packet, secrets: readonly [Buffer, ...Buffer[]]): Buffer {
  const readable = (secret: Buffer): boolean => {
    const password = revealPassword(packet, secret);
    return password !== undefined && isUtf8(password) && password.every((byte) => byte >= 0x20);
  };
  return (secrets.length > 1 ? secrets.find(readable) : undefined) ?? secrets[0];
}

export function admit(packet: Packet, address: string, devices: DeviceTable): AdmittedRequest | Drop {
  const device = devices.find(address);
  if (!device) {
    return new Drop('UNKNOWN_NETWORK_DEVICE', `no network device has the address ${address}`);
  }
  if (packet.code !== Code.accessRequest && packet.code !== Code.statusServer) {
    return new Drop('UNSUPPORTED_PACKET', `code ${packet.code} reached the authentication port`, device.name);
  }
  const secrets = secretsOf(device);
  if (firstValue(packet, AttributeType.messageAuthenticator)) {
    const secret = secrets.find((candidate) => checkMessageAuthenticator(packet, candidate) === 'valid');
    return secret
      ? { packet, address, device, secret }
      : new Drop(
          'BAD_MESSAGE_AUTHENTICATOR',
          `the packet is not signed with the secret of "${device.name}"`,
          device.name,
        );
  }
  const need = whySignatureIsNeeded(packet, device);
  return need
    ? new Drop('MISSING_MESSAGE_AUTHENTICATOR', `there is no Message-Authenticator, and ${need}`, device.name)
    : { packet, address, device, secret: guessSecret(packet, secrets) };
}
