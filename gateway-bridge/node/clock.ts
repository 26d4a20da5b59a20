import type { Clock } from "../host.ts";

/** Shorter timers watch sockets, whose other ends live in real time. */
const SKIPS_FROM_MS = 61_000;

/** The machine's clock. Only the local tools move it on. */
export class NodeClock implements Clock {
  readonly soon = setImmediate;
  #skipped = 0;
  /** Each sets a long timer anew. */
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

  /** Puts it so many milliseconds ahead of the machine's. */
  skipTo(skipped: number): void {
    this.#skipped = skipped;
    for (const rearm of this.#rearms) rearm();
  }
}
