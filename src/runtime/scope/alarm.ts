import { now, toRealTime } from "../platform/clock.ts";

/** How soon a scope that died with work in hand is woken to finish it. */
const WATCHDOG_MS = 10_000;
const MAX_AHEAD_MS = 365 * 86_400_000;

export interface AlarmNeeds {
  /** Whether there is work in hand that nothing else would restart after a crash. */
  busy: boolean;
  /** When something next falls due, on the bot's clock. */
  next: number | undefined;
}

/** A scope's one alarm. Setting it is a billed write, so it is set only when it must move. */
export class Alarm {
  readonly #storage: DurableObjectStorage;
  readonly #needs: () => AlarmNeeds;
  /** In real time. `undefined` until it is known. */
  #at: number | null | undefined;

  constructor(storage: DurableObjectStorage, needs: () => AlarmNeeds) {
    this.#storage = storage;
    this.#needs = needs;
    // Each cron tick wakes a new instance, which should not pay for setting the alarm to what it is.
    void storage.getAlarm().then((at) => {
      if (this.#at === undefined) this.#at = at;
    });
  }

  fired(): void {
    this.#at = null;
  }

  /** Call it in the same turn as the change that calls for it: the two are then committed together. */
  update(): void {
    const { busy, next = Number.POSITIVE_INFINITY } = this.#needs();
    const wanted = Math.min(next, now() + (busy ? WATCHDOG_MS : Number.POSITIVE_INFINITY));
    if (wanted === Number.POSITIVE_INFINITY) {
      if (this.#at !== null) void this.#storage.deleteAlarm();
      this.#at = null;
      return;
    }
    // An alarm set for exactly now, from inside the alarm handler, is lost.
    const at = Math.min(Math.max(toRealTime(wanted), Date.now() + 1), Date.now() + MAX_AHEAD_MS);
    const soonEnough = typeof this.#at === "number" && this.#at <= at && this.#at > Date.now();
    if (at === this.#at || (busy && soonEnough)) return;
    this.#at = at;
    void this.#storage.setAlarm(at);
  }
}
