import type { Reason } from './reasons/index.ts';

export type Outcome = 'accept' | 'reject' | 'abandoned';
export type Resumed = false | 'session' | 'ticket' | 'pac';

/** The one log line that ends each login. Its field names are a public contract. */
export interface AuthEvent {
  readonly event: 'auth';
  /** 24 hexadecimal digits: the end time in milliseconds (12), then a number. So ids sort by time. */
  readonly id: string;
  readonly outcome: Outcome;
  readonly reason: Reason | null;
  readonly detail: string | null;
  readonly hint: string | null;
  readonly identity: string | null;
  readonly outerIdentity: string | null;
  readonly method: string | null;
  readonly innerMethod: string | null;
  readonly resumed: Resumed;
  readonly station: string | null;
  readonly networkDevice: string;
  readonly deviceAddress: string;
  readonly ssid: string | null;
  readonly accessService: string | null;
  readonly identityStore: string | null;
  readonly rule: string | null;
  readonly vlan: string | null;
  readonly tlsVersion: string | null;
  readonly node: string;
  readonly revision: number;
  readonly durationMs: number;
}

export interface LoginStep {
  /** Since the login's first packet. */
  readonly atMs: number;
  readonly text: string;
  /** The node that received the packet, if it is not the one that ran the login. */
  readonly via?: string | undefined;
}

/** A login as the history keeps it. */
export interface LoginRecord {
  readonly endedAt: number;
  readonly event: AuthEvent;
  readonly steps: readonly LoginStep[];
}
