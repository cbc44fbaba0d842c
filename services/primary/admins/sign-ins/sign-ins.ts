import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import type { PrimaryPeers } from '../../cluster/primary-peers.ts';
import type { RevisionWriter } from '../../revisions/revision-writer.ts';
import type { Admin } from '../../store/private-kinds.ts';
import type { Store } from '../../store/store.ts';
import { hashBearer } from '../tokens.ts';
import { IDLE_MS, LIFE_MS, recordOf, type SignIn } from './account-record.ts';
import type { ExchangeParts, SignInExchange } from './sign-in-exchange.ts';
import { credentialOf, SignInTable } from './sign-in-table.ts';

/** The cluster makes the exchange, so that a standalone server never loads the NATS client. */
interface SignInCluster {
  readonly peers: PrimaryPeers;
  exchangeSignIns(parts: Omit<ExchangeParts, 'peers'>): SignInExchange;
}

export interface SignInParts {
  readonly revisions: RevisionWriter;
  readonly store: Store;
  /** Absent on a standalone server. */
  readonly cluster: SignInCluster | undefined;
  readonly logger: Logger;
  readonly now: () => number;
}

/** Administrators' sessions. They are kept in memory, and in a cluster every primary has a copy. */
export class SignIns {
  readonly #revisions: RevisionWriter;
  readonly #now: () => number;
  readonly #table: SignInTable;
  readonly #exchange: SignInExchange | undefined;

  constructor({ cluster, ...parts }: SignInParts) {
    const { revisions, now } = parts;
    const table = new SignInTable(revisions.state, now);
    this.#revisions = revisions;
    this.#now = now;
    this.#table = table;
    this.#exchange = cluster?.exchangeSignIns({ ...parts, table });
    let latest = revisions.state.revision;
    revisions.onRevision((state, edits) => {
      // A restore or a forced promotion can bring back an old password, whose sign-outs the table has dropped.
      if (state.revision !== latest + 1) {
        this.#exchange?.beginEpoch();
      }
      latest = state.revision;
      if (edits.some(({ kind }) => kind === 'admins' || kind === 'clusterSecrets')) {
        table.follow(state);
        this.#exchange?.onCredentialsChanged();
      }
    });
  }

  /** Returns the bearer token, once the other primaries that can be reached know of it. */
  async begin(admin: Admin): Promise<string> {
    const { state } = this.#revisions;
    const credential = credentialOf(state, admin);
    const { signIns, endedUntil, disabledAt } = this.#table.record(credential);
    // A new sign-in must count as the newest, even if another primary's clock or revision is ahead.
    const began = Math.max(Math.floor(this.#now()), endedUntil + 1, (signIns[0]?.began ?? 0) + 1);
    const revision = Math.max(state.revision, disabledAt);
    const bearer =
      this.#exchange?.writeToken({ credential, began, revision }) ?? `ews1_${randomBytes(32).toString('hex')}`;
    this.#put(credential, { id: hashBearer(bearer), began, revision, lastUsed: began, ended: false });
    await this.#exchange?.share(credential);
    return bearer;
  }

  /** Returns the administrator whose open sign-in this is. Unattended use does not put off the idle limit. */
  use(bearer: string, unattended: boolean): Admin | undefined {
    const now = this.#now();
    const id = hashBearer(bearer);
    if (!this.#table.find(id)) {
      this.#adopt(id, bearer);
    }
    const found = this.#table.find(id);
    if (!found || found.signIn.ended || now - found.signIn.lastUsed > IDLE_MS || now - found.signIn.began > LIFE_MS) {
      return undefined;
    }
    if (!unattended) {
      this.#put(found.credential, { ...found.signIn, lastUsed: now });
    }
    return found.admin;
  }

  /** Returns the primaries that have yet to confirm it, or undefined if the bearer token belongs to no sign-in. */
  async end(bearer: string): Promise<string[] | undefined> {
    const found = this.#table.find(hashBearer(bearer));
    if (!found) {
      return undefined;
    }
    this.#put(found.credential, { ...found.signIn, ended: true });
    return (await this.#exchange?.share(found.credential)) ?? [];
  }

  /**
   * Fetches the sign-ins of the other primaries, and waits briefly for their revision. A transport calls it before each
   * call, so that a client behind a load balancer sees its own earlier calls. It never rejects.
   */
  async catchUp(): Promise<void> {
    await this.#exchange?.catchUp();
  }

  async close(): Promise<void> {
    await this.#exchange?.close();
  }

  /** Takes a sign-in from its token, because the primary that made it may be out of reach. */
  #adopt(id: string, bearer: string): void {
    const token = this.#exchange?.readToken(bearer);
    if (token) {
      const { credential, began, revision } = token;
      this.#put(credential, { id, began, revision, lastUsed: began, ended: false });
    }
  }

  #put(credential: string, signIn: SignIn): void {
    this.#table.merge(recordOf(credential, { signIns: [signIn] }));
  }
}
