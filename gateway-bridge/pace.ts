import { type BridgeServices, sleep } from "./services.ts";

/** A rate limiter. It lets `burst` callers through at once, and then one caller for each interval, in order. */
export class Pace {
  readonly #services: BridgeServices;
  readonly #burst: number;
  /** The time at which all callers so far would be through, had there been no burst. */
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
