/** Where nodes keep the sessions that logins can resume. A failure is a cache miss: no call throws or waits long. */
export interface SessionCache {
  /** Why every key is a miss for now. */
  readonly problem?: string | undefined;
  get(key: string): Promise<Buffer | undefined>;
  put(key: string, value: Buffer, expiresAt: number): Promise<void>;
}
