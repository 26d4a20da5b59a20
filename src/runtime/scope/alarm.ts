import { machineTime } from "../../context/index.ts";
import { within } from "../../values/index.ts";
import { now, toRealTime } from "../platform/clock.ts";
import type { Scope } from "./scope.ts";

/** How soon a scope that died with work in hand is woken to finish it. */
const WATCHDOG_MS = 10_000;
/** For how long the call that has woken a scope stands in for the watchdog. */
const STAND_DOWN_MS = 1500;
/** How long an alarm that was set for now may take to ring. */
export const RING_MS = 5000;
const MAX_AHEAD_MS = 365 * 86_400_000;

/** Cloudflare gives up an alarm that keeps failing. For a sleep this long, the cron trigger looks in as well. */
const CHECKED_FROM_MS = 15 * 60_000;
const UNWATCHED =
  "The bot scope could not be told of a long sleep here. This scope's alarm still ends it, but the cron trigger will not check on that.";
/** A task that is paused, or behind its own run, has no time of its own, and is looked at this often. */
export const PAUSED_CHECK_MS = 3_600_000;

export function earliest(...times: (number | undefined)[]): number | undefined {
  const known = times.filter((at) => at !== undefined);
  return known.length > 0 ? Math.min(...known) : undefined;
}

/** A scope's one alarm, for whatever is due first. Setting it is a billed write, so it is set only when it must move. */
export class Alarm {
  readonly #scope: Scope;
  readonly #storage: DurableObjectStorage;
  /** In real time. `undefined` until it is known. */
  #at: number | null | undefined;
  /** While `standDown` is under way, the time at which it ends. */
  #downUntil: number | undefined;
  /** In real time: until then the alarm has been asked to ring at once, and is left alone. Later it counts as lost. */
  #ringingUntil = 0;
  /** Resolves when it is asked that. Cloudflare rings no alarm while the one before is being handled. */
  #wanted = Promise.withResolvers<void>();

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#storage = scope.state.storage;
    // Each cron tick wakes a new instance, which should not pay for setting the alarm to what it is.
    void this.#storage.getAlarm().then((at) => {
      if (this.#at === undefined) this.#at = at;
    });
  }

  /** Whether there is work that nothing else would restart after a crash. */
  get hasWorkInHand(): boolean {
    const { runs, runner, interest } = this.#scope;
    return runner.isWatching || runs.pending.hasAny("running", "ready", "limited") || interest.isBehind;
  }

  /** Until then nothing that is due is started, as during an import. */
  get pausedUntil(): number {
    return this.#scope.db.get("pausedUntil") ?? 0;
  }

  /** When a run is next to be woken or started. */
  get nextWake(): number | undefined {
    const { runs, runner, features } = this.#scope;
    const ofRuns = [runs.pending.earliest("waiting"), runs.pending.earliest("limited"), runner.order.nextPass];
    return earliest(...ofRuns, ...features.map((feature) => feature.nextWake?.()));
  }

  get nextAlarm(): number | undefined {
    return earliest(...this.#scope.features.map((feature) => feature.nextAlarm?.()));
  }

  get nextCheck(): number | undefined {
    const { nextWake } = this;
    return earliest(
      nextWake && Math.max(nextWake, now()),
      ...this.#scope.features.map((feature) => feature.nextCheck?.()),
    );
  }

  /** A run has left memory until then. The check for the first long sleep asks for the next. */
  parked(until: number): void {
    const { name, runs } = this.#scope;
    const from = now() + CHECKED_FROM_MS;
    if (name === "bot" || until < from || until !== runs.pending.earliest("waiting", from)) return;
    const failed = (cause: unknown): void =>
      this.#scope.report("scope-unwatched", new Error(UNWATCHED, { cause }), { level: "warn" });
    this.#scope.keepAlive(this.#scope.botScope.watchTasks(name, until).catch(failed));
  }

  fired(): void {
    this.#at = null;
    this.#ringingUntil = 0;
    this.#wanted = Promise.withResolvers();
  }

  /** Has the alarm ring at once, for work that needs a new invocation. */
  ringNow(): void {
    if (machineTime() < this.#ringingUntil) return;
    this.#ringingUntil = machineTime() + RING_MS;
    this.#wanted.resolve();
    this.#at = machineTime() + 1;
    void this.#storage.setAlarm(this.#at);
  }

  /** Leaves the alarm as it is for a moment, or until `work` is done, unless something falls due before. */
  async standDown(work: () => Promise<void>): Promise<void> {
    this.#downUntil = now() + STAND_DOWN_MS;
    try {
      await within(STAND_DOWN_MS, Promise.race([work(), this.#wanted.promise]));
    } finally {
      this.#downUntil = undefined;
      this.update();
    }
  }

  /** Call it in the same turn as the change that calls for it: the two are then committed together. */
  update(): void {
    if (machineTime() < this.#ringingUntil) return;
    const busy = this.hasWorkInHand;
    const next = earliest(this.nextWake, this.nextAlarm) ?? Number.POSITIVE_INFINITY;
    const wanted = Math.max(this.pausedUntil, Math.min(next, now() + (busy ? WATCHDOG_MS : Number.POSITIVE_INFINITY)));
    if (wanted > (this.#downUntil ?? wanted)) return;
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
