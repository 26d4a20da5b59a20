/**
 * The maximum number of cooldowns in memory. Events under any further cooldown are forwarded for the scope to judge.
 */
const MAX_KEYS = 200_000;

/** The listeners' cooldowns that a scope has reported as spent. The bridge counts no uses itself. */
export class Cooling {
  #until = new Map<string, number>();
  #sweptAt = 0;

  /** Returns a test of whether all these cooldowns were spent at the time `at`. After a `clear`, it stays false. */
  covering(keys: string[], at: number): () => boolean {
    const until = this.#until;
    return () => keys.every((key) => (until.get(key) ?? 0) > at);
  }

  add(key: string, until: number): void {
    if (this.#until.size < MAX_KEYS) this.#until.set(key, until);
  }

  clear(): void {
    // The old map is emptied and replaced. The tests that `covering` has returned keep it, and so stay false.
    this.#until.clear();
    this.#until = new Map();
  }

  expire(now: number): void {
    if (now < this.#sweptAt + 30_000) return;
    this.#sweptAt = now;
    for (const [key, until] of this.#until) if (until <= now) this.#until.delete(key);
  }
}
