const RETRIES = 6;
const FIRST_RETRY_MS = 2000;

/** Rings a Durable Object's alarm at least once. Only one `alarm()` runs at a time, and one that fails is tried again. */
export class Alarm {
  /** The alarm whose handler is running, if any. */
  ringing;
  #world;
  #object;
  /** The alarm that is on disk. */
  #saved = null;
  #failures = 0;
  #cancel = () => {};

  constructor(world, object) {
    this.#world = world;
    this.#object = object;
  }

  /** A change of the alarm has reached the disk. */
  saved(alarm) {
    this.#saved = alarm;
    this.#failures = 0;
    this.schedule();
  }

  /** Sets the timer for the alarm that is on disk, at least `pause` milliseconds from now. */
  schedule(pause = 0) {
    const { scheduler } = this.#world;
    this.#cancel();
    if (!this.#saved || this.ringing) return;
    // A timer cannot be longer than about 24 days.
    const wait = Math.min(Math.max(pause, this.#saved.at - Date.now()), 2 ** 30);
    const ringIfDue = () => (this.#saved.at > Date.now() ? this.schedule() : this.#ring(this.#saved));
    this.#cancel = scheduler.after(wait, scheduler.outside, ringIfDue);
  }

  async #ring(alarm) {
    const object = this.#object;
    if (!this.#world.cloudflare.isUp) return;
    const info = { retryCount: this.#failures, isRetry: this.#failures > 0 };
    const answer = async (instance) => {
      if (object.storage.alarm !== alarm) return;
      this.ringing = alarm;
      await instance.handler.alarm(info);
      if (instance.isAlive && object.storage.alarm === alarm) object.storage.setAlarm(null, false);
    };
    this.ringing = true;
    const call = { kind: "alarm", to: object.name, what: "alarm", reach: () => object.wake(false), answer };
    await this.#world.network.call(call).catch(() => {});
    this.ringing = undefined;
    if (this.#saved !== alarm) this.schedule();
    else if (this.#failures < RETRIES) this.schedule(FIRST_RETRY_MS * 2 ** this.#failures++);
    else object.storage.setAlarm(null, false);
  }
}
