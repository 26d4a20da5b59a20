/** Lets one run at a time at a scope's storage, so that steps which follow one another there are not interleaved. */
export class StorageGate {
  #holder: object | undefined;
  readonly #queue = new Map<object, (() => void)[]>();
  #isAdmitting = false;

  /** Whether anyone is waiting for the gate. */
  get hasLine(): boolean {
    return this.#queue.size > 0;
  }

  isHeldBy(holder: object): boolean {
    return this.#holder === holder;
  }

  /** Calls `work`, which must not throw, as soon as `holder` has the gate. It keeps the gate until it leaves. */
  enter(holder: object, work: () => void): void {
    if (this.#holder === holder) return work();
    const waiting = this.#queue.get(holder) ?? [];
    this.#queue.set(holder, waiting);
    waiting.push(work);
    this.#admit();
  }

  leave(holder: object): void {
    if (this.#holder !== holder) return;
    this.#holder = undefined;
    this.#admit();
  }

  /** Does one piece of work between two runs' sequences. */
  pass<T>(work: () => T): Promise<T> {
    return new Promise((resolve, reject) =>
      this.enter(work, () => {
        try {
          resolve(work());
        } catch (error) {
          reject(error);
        }
        this.leave(work);
      }),
    );
  }

  #admit(): void {
    if (this.#isAdmitting) return;
    this.#isAdmitting = true;
    for (const [holder, works] of this.#queue) {
      if (this.#holder) break;
      this.#queue.delete(holder);
      this.#holder = holder;
      for (const work of works) work();
    }
    this.#isAdmitting = false;
  }
}
