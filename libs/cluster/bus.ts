import type { Revision } from '#config';
import type { LoginRecord } from '#events';

export interface PasswordChange {
  readonly user: string;
  /** The hash that the user proved, in hexadecimal. The change is refused if the account has another by now. */
  readonly oldNtHash: string;
  readonly newPassword: string;
}

export type PasswordChangeResult =
  | { readonly stored: true }
  | { readonly stored: false; readonly cause: 'policy' | 'conflict' | 'unavailable'; readonly detail: string };

/** What a runtime node needs from the primary. No login waits on it, except to change a password. */
export interface RuntimeBus {
  /** Delivers a snapshot first, then each later revision in order. */
  followRevisions(listener: (revision: Revision) => void): void;
  /** Never blocks and never throws. */
  reportLogin(record: LoginRecord): void;
  changePassword(change: PasswordChange): Promise<PasswordChangeResult>;
}

export interface PrimaryHandlers {
  recordLogin(record: LoginRecord): void;
  changePassword(change: PasswordChange): Promise<PasswordChangeResult>;
}

export interface PrimaryBus {
  /**
   * Comes before the primary's own store takes the revision, and a rejection refuses the change. `record` is the
   * parts of a RevisionRecord, which hold secrets in clear.
   */
  proposeRevision(number: number, record: readonly Uint8Array[]): Promise<void>;
  /** Comes once the revision is durable. The first revision published is a snapshot. */
  publishRevision(revision: Revision): Promise<void>;
  serve(handlers: PrimaryHandlers): void;
}
