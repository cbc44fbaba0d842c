/** One process's changes to the streams. They run in turn, because each may resize the other streams. */
export class StreamChanges {
  /** Why a stream could not be created, by its purpose. */
  readonly failures = new Map<string, string>();
  /** Why this primary's consumer could not be created, by its topic. */
  readonly consumerFailures = new Map<string, string>();
  #tail: Promise<unknown> = Promise.resolve();

  /** Each caller is a loop that waits for its change, which bounds the queue. */
  run<Result>(change: () => Promise<Result>): Promise<Result> {
    const result = this.#tail.then(change);
    this.#tail = result.catch(() => undefined);
    return result;
  }
}
