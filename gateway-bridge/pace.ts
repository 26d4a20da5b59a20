import { type BridgeServices, sleep } from "./services.ts";

/** A rate limiter. It lets `burst` callers through at once, and then one caller for each interval, in order. */
export class Pace {
  readonly #services: BridgeServices;
  readonly #burst: number;
  /**
   * The end of the intervals that the callers so far have reserved. A caller may go on up to `burst` intervals before
   * the end of its own.
   */
  #busyUntil = 0;

  constructor(services: BridgeServices, burst: number) {
    this.#services = services;
    this.#burst = burst;
  }

  /** Waits until the caller may go on. `ms` is the interval between callers. Rejects if the bridge stops meanwhile. */
  async turn(ms: number): Promise<void> {
    const { clock, stopped } = this.#services;
    this.#busyUntil = Math.max(this.#busyUntil, clock.now()) + ms;
    const wait = this.#busyUntil - this.#burst * ms - clock.now();
    if (wait > 0) await sleep(clock, wait, stopped);
  }
}
