/**
 * Runs pieces of async work one after another, in the order in which they were added. A failure does not stop the later
 * pieces.
 */
export class Sequence {
  #last: Promise<unknown> = Promise.resolve();
  #size = 0;

  get isIdle(): boolean {
    return this.#size === 0;
  }

  add<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#last.then(work);
    const done = (): void => void this.#size--;
    this.#size++;
    this.#last = result.then(done, done);
    return result;
  }

  /** Resolves when no work is left, including work that is added meanwhile. */
  async idle(): Promise<void> {
    for (let last: unknown; last !== this.#last; await last) last = this.#last;
  }
}

/** A `Sequence` for each key, which is kept only while it has work. */
export class Sequences {
  readonly #all = new Map<string, Sequence>();

  /** Returns a promise of the end of the key's work, or `undefined` if the key has no work. */
  busy(key: string): Promise<void> | undefined {
    const sequence = this.#all.get(key);
    return sequence?.isIdle === false ? sequence.idle() : undefined;
  }

  add<T>(key: string, work: () => Promise<T>): Promise<T> {
    const sequence = this.#all.get(key) ?? new Sequence();
    this.#all.set(key, sequence);
    return sequence.add(work).finally(() => sequence.isIdle && this.#all.delete(key));
  }
}
