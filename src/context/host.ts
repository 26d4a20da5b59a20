import type { Link } from "../discord/index.ts";
import type { Origin } from "../protocol/index.ts";
import type { Env } from "./env.ts";
import type { Audience, Say, Speaker } from "./speaker.ts";
import type { Trace } from "./trace.ts";

/** The key by which `Host.use` finds a service. A feature of the scope provides the service's methods for each run. */
export interface Service<Methods> {
  readonly name: string;
  /** This field is never set, and only carries the type. */
  readonly methods?: Methods;
}

export const service = <Methods>(name: string): Service<Methods> => ({ name });

/** One run, as `ctx` sees it. */
export interface Host {
  readonly env: Env;
  readonly link: Link;
  readonly origin: Origin;
  readonly steps: Steps;
  readonly speaker: Speaker | undefined;
  readonly trace: Trace | undefined;
  say(audience: Audience): Promise<Say>;
  use<Methods>(service: Service<Methods>): Methods;
  /** Whether the bot has a feature that provides the service. */
  has(service: Service<unknown>): boolean;
  /** Logs an error that no other code will log. */
  report(error: unknown, fields?: object): void;
  /** Logs an error that `ctx.each` has caught, as a warning. The run does not count as failed. */
  warn(event: "item-failed" | "progress-failed", error: unknown): void;
}

export interface OnceOptions {
  /** A fingerprint of the work's arguments, which distinguishes this step from another of the same name. */
  digest?: string;
  /**
   * Whether the work is safe to repeat. The step is then an effect instead of a write, and a rehearsal runs the work
   * too.
   */
  isHarmless?: boolean;
  /** The result that a rehearsal returns instead of running the work. It is not used if the work `isHarmless`. */
  standIn?: unknown;
}

/** The result of one round of `Steps.rounds`. */
export interface Outcome<State> {
  state: State;
  isOver: boolean;
  /**
   * Values to add to the result of `Steps.rounds`. Unlike the state, they are not written again with each checkpoint.
   */
  kept?: unknown[];
}

/** A value that rounds can change, and that a replay still finds although it skips those rounds. */
export interface Memo<T> {
  get(): T | undefined;
  /**
   * Makes the result of `make` the memo's value, and records it for a replay, which skips finished rounds. It does
   * nothing unless it is called in a round that began after the memo was made, since a replay runs all other code
   * again.
   */
  update(make: () => T): void;
}

/** What the engine itself offers a run: steps that run any code, the clock, random values and limits. */
export interface Steps {
  once<T>(name: string, work: () => T | Promise<T>, options?: OnceOptions): Promise<T>;
  /**
   * Runs `work` as a step, like `once`. Its result is not saved for its own sake, so `work` may run again after a
   * crash, and must be safe to repeat.
   */
  decide<T>(name: string, work: () => Promise<T>): Promise<T>;
  /**
   * Runs `work` as a step like `decide`, for optional work that prepares the next step, such as a translation. If an
   * earlier pass went on without the work, it is skipped and the result is `undefined`. With `binding`, the result is
   * saved before the run's next write or effect, so that a replay gets the same result.
   */
  prepare<T>(name: string, work: () => Promise<T>, binding: boolean): Promise<T | undefined>;
  /**
   * Calls `round` repeatedly, each time with the state that the last round returned, until a round says `isOver`. The
   * state must be plain data. A finished round's steps are forgotten, and a replay goes on from the newest state. The
   * result has everything that the rounds have `kept`.
   */
  rounds<State>(
    name: { what: string; digest: string },
    first: State,
    round: (state: State) => Promise<Outcome<State>>,
  ): Promise<Outcome<State>>;
  /** Stops the run and keeps it for the bot's owner to inspect or retry. The returned promise never settles. */
  stop(reason: string): Promise<never>;
  memo<T>(name: string): Memo<T>;
  now(): number;
  random(): number;
  /** Allows the run 50 steps beyond its limit, so that an error can be handled even if the error was that limit. */
  recover(): void;
  /**
   * Rejects with the error. If it is a `LimitError` that the handler keeps catching and hitting again, this stops the
   * run instead.
   */
  refuse(error: unknown): Promise<never>;
  /**
   * Retries the step that failed with `error`: the run stalls for the next of `pauses`, in milliseconds, and a new pass
   * takes that step again. The returned promise then never settles. With `blamesLast`, an error that came from no step
   * is attributed to the read or the `once` just before it.
   *
   * There is no stall in two cases. The promise resolves with false if the run has made no write, so that the caller
   * can safely start its work again. It resolves with true if the pauses are used up.
   */
  resume(error: unknown, pauses: readonly number[], blamesLast: boolean): Promise<boolean>;
}
