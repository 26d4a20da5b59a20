import type { Clock } from "../host.ts";

/**
 * Timers of at least this length fire earlier when `skipTo` moves the clock forward. Shorter timers do not, because
 * they watch sockets, whose peers run in real time.
 */
const SKIPS_FROM_MS = 61_000;

/** The machine's clock, which the local tools can move forward. */
export class NodeClock implements Clock {
  readonly soon = setImmediate;
  #skipped = 0;
  /** For each long timer, a function that sets it again after the clock has moved. */
  readonly #rearms = new Set<() => void>();

  now(): number {
    return Date.now() + this.#skipped;
  }

  after(ms: number, work: () => void): () => void {
    const due = this.now() + ms;
    const cancel = (): void => {
      clearTimeout(timer);
      this.#rearms.delete(rearm);
    };
    const fire = (): void => {
      cancel();
      work();
    };
    const rearm = (): void => {
      clearTimeout(timer);
      timer = setTimeout(fire, Math.max(0, due - this.now())).unref();
    };
    let timer = setTimeout(fire, ms).unref();
    if (ms >= SKIPS_FROM_MS) this.#rearms.add(rearm);
    return cancel;
  }

  /** Sets this clock to `skipped` milliseconds ahead of the machine's clock. */
  skipTo(skipped: number): void {
    this.#skipped = skipped;
    for (const rearm of this.#rearms) rearm();
  }
}
