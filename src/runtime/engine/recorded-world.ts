import type { TimeAndChance, TimerWish } from "../../context/index.ts";
import { reviveError, witnessError } from "../../errors/index.ts";
import { Chance } from "./chance.ts";
import type { History } from "./history.ts";
import { type Entry, outcomeOf } from "./log-lines.ts";
import { RecordedClock } from "./recorded-clock.ts";
import type { Replay } from "./replay.ts";
import type { Saving } from "./saving.ts";
import type { Timers } from "./timers.ts";
import type { Finding, RunStore } from "./types.ts";

/**
 * The prefix of the names of the clocks that edgecog reads for its own work. A different reading on a replay does no
 * harm, so these clocks never make a save necessary.
 */
export const OWN_CLOCK = "clock";

/**
 * The name of the fact which says that a loop has retried its work. A repeated `fetch` outside `ctx.once` is then
 * intended, and gets no warning.
 */
export const RETRIED = "retried";

/**
 * The time that the function of a store's update sees, which stands still. This is a stored format. The second time is
 * the one that `Date` returns, which differs from the first only in a history from a test of an earlier release.
 */
export type Moment = [time: number, dateTime: number];

/** What all the `RecordedWorld`s of one pass share. */
export interface WorldParts {
  history: History;
  replay: Replay;
  store: RunStore;
  saving: Saving;
  timers: Timers;
  found(finding: Finding): void;
}

/**
 * Everything besides the results of steps that must be the same on every pass: times, draws, values that are recorded
 * without a step (facts), and the classes of errors. Each round has its own instance.
 */
export class RecordedWorld implements TimeAndChance {
  /** How many numbers and ids the handler has drawn. */
  draws = 0;
  readonly clock: RecordedClock;
  readonly setTimer: (wish: TimerWish) => unknown;
  readonly #parts: WorldParts;
  readonly #round: number | undefined;
  readonly #chance: Chance;
  readonly #counts = new Map<string, number>();
  /** For each error that the handler was given, the step that failed with it. */
  readonly #origins = new Map<unknown, Entry>();

  constructor(parts: WorldParts, round: number | undefined) {
    this.#parts = parts;
    this.#round = round;
    this.clock = new RecordedClock(parts.history, parts.replay, parts.store.now, round);
    this.setTimer = parts.timers.setterFor(round, () => this.now(`${OWN_CLOCK} timer`));
    const secret = (): string => (round === undefined ? this.#secret : `${this.#secret} round ${round}`);
    this.#chance = new Chance(secret, { ctx: this.recall("seed") });
  }

  /**
   * The secret from which the run's draws derive. An exported run has it in its log, since the scope that imports the
   * run may have another secret.
   */
  get #secret(): string {
    const { history, store } = this.#parts;
    return (history.partOf().facts.get("secret")?.value as string | undefined) ?? store.secret();
  }

  get #facts(): Map<string, { value: unknown; at: number }> {
    return this.#parts.history.partOf(this.#round).facts;
  }

  now(source: string): number {
    const { time, isNew } = this.clock.read(source);
    if (isNew && !source.startsWith(OWN_CLOCK)) this.#parts.saving.learned();
    return time;
  }

  random(source: string): number {
    this.draws++;
    return this.#chance.random(source);
  }

  uuid(): string {
    this.draws++;
    return this.#chance.uuid();
  }

  /** Fills the array with random bytes. They come from a sequence of their own, so taking some shifts no other draw. */
  fill(bytes: Uint8Array): void {
    this.#chance.fill(bytes);
  }

  noteOutside(what: string): void {
    if (this.#parts.replay.isBehind && !this.recall(RETRIED)) this.#parts.found({ is: "repeated", what });
  }

  /** The present moment, for a step inside which time must stand still. */
  get moment(): Moment {
    const now = this.#parts.store.now();
    return [now, now];
  }

  /**
   * Returns the clock and random values for the code inside a step. They are separate from the run's, since a replay
   * may skip the step. Only code that `isRepeated` on replays gets the same random bytes each time. Other code may be
   * making a cipher's nonce, which a second try must not use again.
   */
  inside(
    { key }: Pick<Entry, "key">,
    { moment, isRepeated }: { moment?: Moment; isRepeated?: boolean } = {},
  ): TimeAndChance {
    const chance = new Chance(() => `${this.#secret} ${key}`);
    return {
      now: (source) => (moment ?? this.moment)[source === "Date" ? 1 : 0],
      random: (source) => chance.random(source),
      uuid: () => chance.uuid(),
      fill: isRepeated ? (bytes) => chance.fill(bytes) : undefined,
    };
  }

  recall<T>(fact: string): T | undefined {
    return this.#facts.get(fact)?.value as T | undefined;
  }

  /**
   * Records a named value (a fact) in the history, for `recall`. With `mayDiffer`, a replay that lacked the fact could
   * come to another value, so the log is saved before the run's next change.
   */
  note(fact: string, value: unknown, mayDiffer = true): void {
    this.#parts.history.add({ fact, value, round: this.#round });
    if (mayDiffer) this.#parts.saving.learned();
  }

  /** Counts one more occurrence of something that is not a step. Returns true if no earlier pass reached this count. */
  isFirst(fact: string): boolean {
    const count = (this.#counts.get(fact) ?? 0) + 1;
    this.#counts.set(fact, count);
    if (count <= (this.recall<number>(fact) ?? 0)) return false;
    this.note(fact, count, false);
    return true;
  }

  /**
   * Tells the replay that the handler goes on from where this fact was recorded, and leaves out the steps before that.
   */
  skipTo(fact: string): void {
    this.#parts.replay.skipOver(this.#facts.get(fact)?.at ?? -1);
  }

  /**
   * Returns the error that the handler gets for a failed step: the one that was just `thrown`, or else a copy from the
   * log. The copy knows its classes only by name. So if the original fails an `instanceof` test for a class of such a
   * name, that is noted as a fact, and the copy answers in the same way.
   */
  errorOf(entry: Entry, thrown: { error: unknown } | undefined): unknown {
    const error = thrown ? thrown.error : reviveError(outcomeOf(entry).error ?? { thrown: undefined });
    const asked = new Map<string, number>();
    witnessError(error, (name, isInstance) => {
      const count = asked.get(name) ?? 0;
      const fact = `${entry.step} is no ${name} ${count}`;
      asked.set(name, count + 1);
      if (isInstance === false) this.note(fact, true);
      return isInstance ?? !this.recall(fact);
    });
    this.#origins.set(error, entry);
    return error;
  }

  /** Returns the step that failed with this error, or with its cause. */
  originOf(error: unknown): Entry | undefined {
    return this.#origins.get(error) ?? this.#origins.get((error as Error | undefined)?.cause ?? error);
  }
}
