import { type ClusterMember, readPeerAddresses, writePeerAddresses } from '#nats';
import type { Peers } from '../peers.ts';
import { splitAddress } from './peer-address.ts';

const MAX_SAVED = 32;
const MAX_LEADS = 1000;
/** With NATS, every running node is heard from within this many calls of `update`. */
const LEADS_NEEDED_FOR = 5;

/** Where peers may be found when NATS cannot tell: the addresses saved in node.key, and those that peers pass on. */
export class AddressBook {
  readonly #member: ClusterMember;
  readonly #peers: Peers;
  readonly #leads = new Set<string>();
  #saved = '';
  #withNats = 0;
  #saving: Promise<void> | undefined;
  #warned = false;

  constructor(member: ClusterMember, peers: Peers) {
    this.#member = member;
    this.#peers = peers;
  }

  /** The addresses at which no running peer is known, but one may be. */
  get leads(): string[] {
    const taken = new Set(this.#peers.live.map(({ address }) => address));
    const silent = this.#peers.all.filter(({ heartbeat, replaced }) => !heartbeat.leaving && !replaced);
    const addresses = new Set([...silent.flatMap(({ address }) => address ?? []), ...this.#leads]);
    return [...addresses].filter((address) => !taken.has(address));
  }

  async load(): Promise<void> {
    const saved = await readPeerAddresses(this.#member.keyFile).catch(() => []);
    this.#saved = saved.join(' ');
    this.add(saved);
  }

  add(addresses: readonly string[]): void {
    for (const address of addresses.filter(splitAddress).slice(0, MAX_LEADS - this.#leads.size)) {
      this.#leads.add(address);
    }
  }

  /** To be called every second. `hasNats`: the revision stream has shown that the node is current. */
  update(hasNats: boolean): void {
    this.#withNats = hasNats ? this.#withNats + 1 : 0;
    if (this.#withNats > LEADS_NEEDED_FOR) {
      this.#leads.clear();
    }
    this.save();
  }

  /** The running peers come first. The others may only be cut off, so they stay until they are forgotten. */
  save(): void {
    const running = this.#peers.live.flatMap(({ address }) => address ?? []).sort();
    const addresses = [...running, ...this.leads].slice(0, MAX_SAVED);
    if (!this.#saving && running.length > 0 && addresses.join(' ') !== this.#saved) {
      this.#saving = this.#write(addresses).finally(() => {
        this.#saving = undefined;
      });
    }
  }

  async close(): Promise<void> {
    await this.#saving;
  }

  async #write(addresses: readonly string[]): Promise<void> {
    const { keyFile, nodeKey, logger } = this.#member;
    try {
      await writePeerAddresses(keyFile, nodeKey, addresses);
      this.#saved = addresses.join(' ');
    } catch (error) {
      if (!this.#warned) {
        const detail = `after a restart, this node will need NATS to find its peers: ${(error as Error).message}`;
        logger.warn({ event: 'cluster', outcome: 'peers not saved', detail });
      }
      this.#warned = true;
    }
  }
}
