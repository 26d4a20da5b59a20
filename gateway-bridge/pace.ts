import { type Services, sleep } from "./services.ts";

/** Lets `burst` callers through at once, and then one every so often, in the order that they came. */
export class Pace {
  readonly #services: Services;
  readonly #burst: number;
  /** When all the turns that have been given out would be over, if none had been taken early. */
  #busyUntil = 0;

  constructor(services: Services, burst: number) {
    this.#services = services;
    this.#burst = burst;
  }

  /** `ms` is the usual time between two turns. It rejects if the bridge stops meanwhile. */
  async turn(ms: number): Promise<void> {
    const { clock, stopped } = this.#services;
    this.#busyUntil = Math.max(this.#busyUntil, clock.now()) + ms;
    const wait = this.#busyUntil - this.#burst * ms - clock.now();
    if (wait > 0) await sleep(clock, wait, stopped);
  }
}
