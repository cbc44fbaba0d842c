import type { NetworkDevice } from '#config';
import { formatIpAddress, type IpPrefix, networkOf, parseIpPrefix } from '#radius';

interface Level {
  readonly addressBytes: number;
  readonly length: number;
  readonly devices: Map<string, NetworkDevice>;
}

const V4_MAPPED = Buffer.from('00000000000000000000ffff', 'hex');
const REMEMBERED_ADDRESSES = 20_000;

/** A dual-stack socket reports an IPv4 sender as ::ffff:a.b.c.d, which is the same device. */
function devicePrefix(text: string): IpPrefix | undefined {
  const prefix = parseIpPrefix(text);
  if (!prefix?.network.subarray(0, V4_MAPPED.length).equals(V4_MAPPED)) {
    return prefix;
  }
  return {
    ...prefix,
    network: prefix.network.subarray(V4_MAPPED.length),
    length: prefix.length - 8 * V4_MAPPED.length,
  };
}

interface DeviceNetwork extends IpPrefix {
  readonly key: string;
  readonly text: string;
}

const parsedDevices = new WeakMap<NetworkDevice, (DeviceNetwork | undefined)[]>();

function deviceNetwork(address: string): DeviceNetwork | undefined {
  const prefix = devicePrefix(address);
  const text = prefix && `${formatIpAddress(prefix.network)}/${prefix.length}`;
  return prefix && text ? { ...prefix, key: prefix.network.toString('latin1'), text } : undefined;
}

/** One for each address. Revisions share their unchanged devices, so editing one does not parse thousands again. */
export function networksOf(device: NetworkDevice): readonly (DeviceNetwork | undefined)[] {
  const networks = parsedDevices.get(device) ?? device.addresses.map(deviceNetwork);
  parsedDevices.set(device, networks);
  return networks;
}

/** Finds a sender's device by the longest prefix, with one probe for each prefix length in use. */
export class DeviceTable {
  readonly #levels: Level[] = [];
  readonly #radsecDevices = new Map<string, NetworkDevice>();
  /** Only known senders are remembered, so that strangers cannot push them out. */
  readonly #remembered = new Map<string, NetworkDevice>();

  constructor(devices: readonly NetworkDevice[]) {
    for (const device of devices) {
      if (device.radsec) {
        this.#radsecDevices.set(device.name, device);
      }
      for (const prefix of networksOf(device).filter((network) => network !== undefined)) {
        const level = this.#levelFor(prefix);
        level.devices.set(prefix.key, level.devices.get(prefix.key) ?? device);
      }
    }
    this.#levels.sort((left, right) => right.length - left.length);
  }

  find(address: string): NetworkDevice | undefined {
    return this.#remembered.get(address) ?? this.#search(address);
  }

  /** Only a device that may use RadSec. */
  findRadsec(name: string): NetworkDevice | undefined {
    return this.#radsecDevices.get(name);
  }

  #levelFor({ network, length }: IpPrefix): Level {
    let level = this.#levels.find((known) => known.addressBytes === network.length && known.length === length);
    if (!level) {
      level = { addressBytes: network.length, length, devices: new Map() };
      this.#levels.push(level);
    }
    return level;
  }

  #search(address: string): NetworkDevice | undefined {
    const bytes = devicePrefix(address)?.network;
    for (const { addressBytes, length, devices } of this.#levels) {
      const device = bytes?.length === addressBytes && devices.get(networkOf(bytes, length).toString('latin1'));
      if (device) {
        if (this.#remembered.size >= REMEMBERED_ADDRESSES) {
          this.#remembered.clear();
        }
        this.#remembered.set(address, device);
        return device;
      }
    }
    return undefined;
  }
}
