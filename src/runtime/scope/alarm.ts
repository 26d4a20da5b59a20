import { machineTime } from "../../context/index.ts";
import { within } from "../../values/index.ts";
import { now, toRealTime } from "../platform/clock.ts";
import type { Scope } from "./scope.ts";

/** The watchdog: how soon a scope that crashed with work in hand is woken to finish that work. */
const WATCHDOG_MS = 10_000;
/**
 * For how long from its start an alarm or a cron tick sets no watchdog. A crash in that time fails the call, which is
 * then made again.
 */
const STAND_DOWN_MS = 1500;
/** How long after `ringNow` the alarm counts as lost if it has not rung. */
export const RING_MS = 5000;
const MAX_AHEAD_MS = 365 * 86_400_000;

/**
 * Cloudflare gives up an alarm that keeps failing. So if a run parks for at least this long, the cron trigger checks
 * its scope too.
 */
const CHECKED_FROM_MS = 15 * 60_000;
const UNWATCHED =
  "The bot scope could not be told of a long sleep here. This scope's alarm still ends it, but the cron trigger will not check on that.";
/**
 * How often the cron trigger checks a scope whose task cannot start, as when the task is paused, lacks its code or
 * waits for its own last run.
 */
export const PAUSED_CHECK_MS = 3_600_000;

export function earliest(...times: (number | undefined)[]): number | undefined {
  const known = times.filter((at) => at !== undefined);
  return known.length > 0 ? Math.min(...known) : undefined;
}

/**
 * A scope's one alarm, which is set for whatever is due first. Setting the alarm is a billed write, so it is set only
 * when it must move.
 */
export class Alarm {
  readonly #scope: Scope;
  readonly #storage: DurableObjectStorage;
  /** The real time for which the alarm is set, `null` if it is not set, and `undefined` until that is known. */
  #at: number | null | undefined;
  /** While `standDown` is under way: until when no watchdog is set. */
  #downUntil: number | undefined;
  /** After `ringNow`, the alarm is left alone until this real time. If it has not rung by then, it counts as lost. */
  #ringingUntil = 0;
  /**
   * Resolves when `ringNow` is called. That ends `standDown` early, because Cloudflare rings no alarm while the
   * previous one is being handled.
   */
  #wanted = Promise.withResolvers<void>();

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#storage = scope.state.storage;
    // Each cron tick can wake a new instance, which should not pay for setting the alarm to the time that it already
    // has.
    void this.#storage.getAlarm().then((at) => {
      if (this.#at === undefined) this.#at = at;
    });
  }

  /** Whether there is work that nothing else would restart after a crash, so that the watchdog must be set. */
  get hasWorkInHand(): boolean {
    const { runs, runner, interest } = this.#scope;
    return runner.isWatching || runs.pending.hasAny("running", "ready", "limited") || interest.isBehind;
  }

  /** Nothing that is due is started before this time. An import sets it, so that other scopes can be restored first. */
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

  /** When the cron trigger should check this scope, in case its alarm is lost. */
  get nextCheck(): number | undefined {
    const { nextWake } = this;
    return earliest(
      nextWake && Math.max(nextWake, now()),
      ...this.#scope.features.map((feature) => feature.nextCheck?.()),
    );
  }

  /**
   * Has the cron trigger check this scope at `until`, when a run that has just left memory wakes. Of the runs that wake
   * at least `CHECKED_FROM_MS` ahead, only the earliest gets a check, since each check sets the next one. Does nothing
   * in the bot scope.
   */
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

  /** Has the alarm ring at once, for work that needs a new invocation. Does nothing if that has just been asked for. */
  ringNow(): void {
    if (machineTime() < this.#ringingUntil) return;
    this.#ringingUntil = machineTime() + RING_MS;
    this.#wanted.resolve();
    this.#at = machineTime() + 1;
    void this.#storage.setAlarm(this.#at);
  }

  /**
   * Runs `work` without setting the watchdog, and resolves when it is done, after `STAND_DOWN_MS`, or at `ringNow`,
   * whichever is first. The alarm is still set for anything that falls due within that time.
   */
  async standDown(work: () => Promise<void>): Promise<void> {
    this.#downUntil = now() + STAND_DOWN_MS;
    try {
      await within(STAND_DOWN_MS, Promise.race([work(), this.#wanted.promise]));
    } finally {
      this.#downUntil = undefined;
      this.update();
    }
  }

  /**
   * Sets the alarm for whatever is due first. Call this in the same turn of the event loop as the change that needs the
   * alarm, so that the two are committed together.
   */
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
