import type { LeaseView, NatsLink } from '#nats';

const SUBJECT = 'handover';
const VALID_MS = 3000;

/**
 * An active primary that cannot write its store keeps the lease, and offers it every second. A standby that can write
 * takes it, and with no such standby nothing moves. An offer is not authenticated, because whoever can forge one can
 * also delete the lease.
 */
export class HandOver {
  readonly #link: NatsLink;
  #isOffered = false;
  #lastOffer: { instance: string; at: number } | undefined;

  constructor(link: NatsLink) {
    this.#link = link;
    link.listen(link.subject(SUBJECT), ({ data }) => {
      this.#lastOffer = { instance: Buffer.from(data.subarray(0, 64)).toString(), at: performance.now() };
    });
  }

  /** Makes or repeats the offer, or withdraws it with an empty message. */
  setOffered(isOffered: boolean): void {
    if (isOffered || this.#isOffered) {
      this.#link.send(this.#link.subject(SUBJECT), Buffer.from(isOffered ? this.#link.instance : ''));
    }
    this.#isOffered = isOffered;
  }

  isOfferedBy({ holder }: LeaseView): boolean {
    const offer = this.#lastOffer;
    return offer !== undefined && offer.instance === holder?.instance && performance.now() - offer.at < VALID_MS;
  }
}
