/**
 * Lets one run at a time use a scope's storage, so that no other run comes between a run's consecutive reads and
 * writes.
 */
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

  /**
   * Calls `work`, which must not throw, as soon as `holder` has the gate. The holder keeps the gate until it calls
   * `leave`.
   */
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

  /**
   * Waits for the storage gate, calls `work`, and leaves the gate at once. So `work` never comes between a run's
   * consecutive reads and writes.
   */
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
