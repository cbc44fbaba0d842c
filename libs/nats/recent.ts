/** The newest keys that were added, and so a bounded memory of what has been seen. */
export class Recent<Value> {
  readonly #capacity: number;
  #young = new Map<string, Value>();
  #old = new Map<string, Value>();

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(key: string): Value | undefined {
    return this.#young.get(key) ?? this.#old.get(key);
  }

  set(key: string, value: Value): void {
    if (this.#young.set(key, value).size >= this.#capacity) {
      this.#old = this.#young;
      this.#young = new Map();
    }
  }
}
