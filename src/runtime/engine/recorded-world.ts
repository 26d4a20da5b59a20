import { MACHINE_CLOCK, type World } from "../../context/index.ts";
import { onClock } from "../platform/clock.ts";
import { Chance } from "./chance.ts";
import { reviveError, witnessError } from "./errors.ts";
import { type Entry, type History, outcomeOf } from "./history.ts";
import { RecordedClock } from "./recorded-clock.ts";
import type { Replay } from "./replay.ts";
import type { Saving } from "./saving.ts";
import type { RunStore } from "./types.ts";

/** The clocks of edgecog's own work begin so. They are as good when they are read again. */
export const OWN_CLOCK = "clock";

export type Moment = [botTime: number, machineTime: number];

/** What a run sees on every pass besides the results of its steps: time, chance, facts and the classes of errors. */
export class RecordedWorld implements World {
  /** How many numbers and ids the handler has drawn. */
  draws = 0;
  readonly #history: History;
  readonly #replay: Replay;
  readonly #store: RunStore;
  readonly #saving: Saving;
  readonly #clock: RecordedClock;
  readonly #chance: Chance;
  readonly #counts = new Map<string, number>();
  /** The step from which each error came. */
  readonly #origins = new Map<unknown, Entry>();

  constructor(history: History, replay: Replay, store: RunStore, saving: Saving) {
    this.#saving = saving;
    this.#history = history;
    this.#replay = replay;
    this.#store = store;
    this.#clock = new RecordedClock(history, replay, store.now);
    this.#chance = new Chance(() => this.#secret, { ctx: this.recall("seed") });
  }

  /** A run that was exported has its own in its log. */
  get #secret(): string {
    return this.recall<string>("secret") ?? this.#store.secret();
  }

  now(source: string): number {
    const { time, isNew } = this.#clock.read(source);
    if (isNew && !source.startsWith(OWN_CLOCK)) this.#saving.learned();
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

  /** The clocks as they are now, for a step inside which time must stand still. */
  get moment(): Moment {
    const now = this.#store.now();
    return [now, onClock(MACHINE_CLOCK, now)];
  }

  /** The world inside a step. It is apart from the run's, since a replay may not enter the step. */
  inside({ key }: Pick<Entry, "key">, moment?: Moment): World {
    const chance = new Chance(() => `${this.#secret} ${key}`);
    return {
      now: (source) => (moment ?? this.moment)[source === MACHINE_CLOCK ? 1 : 0],
      random: (source) => chance.random(source),
      uuid: () => chance.uuid(),
    };
  }

  recall<T>(fact: string): T | undefined {
    return this.#history.facts.get(fact)?.value as T | undefined;
  }

  /** Adds a fact to the log. `mayDiffer` says whether a replay that lacked the fact could settle it in another way. */
  note(fact: string, value: unknown, mayDiffer = true): void {
    this.#history.add({ fact, value });
    if (mayDiffer) this.#saving.learned();
  }

  /** Counts one more of something that is no step, and tells whether no earlier pass got as far. */
  isFirst(fact: string): boolean {
    const count = (this.#counts.get(fact) ?? 0) + 1;
    this.#counts.set(fact, count);
    if (count <= (this.recall<number>(fact) ?? 0)) return false;
    this.note(fact, count, false);
    return true;
  }

  /** The handler goes on from where the fact was noted, without the steps that led to it. */
  skipTo(fact: string): void {
    this.#replay.skipOver(this.#history.facts.get(fact)?.at ?? -1);
  }

  /** The error of a failed step, for its handler: the one that was just `thrown`, or else a copy. */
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

  /** The step that failed with this error, or with its cause. */
  originOf(error: unknown): Entry | undefined {
    return this.#origins.get(error) ?? this.#origins.get((error as Error | undefined)?.cause ?? error);
  }

  wholeLog(): string {
    this.#clock.flush();
    return this.#history.wholeLog();
  }

  takeUnsaved(): string[] {
    this.#clock.flush();
    return this.#history.takeUnsaved();
  }
}
