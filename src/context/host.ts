import type { Link } from "../discord/index.ts";
import type { Origin } from "../protocol/index.ts";
import type { Env } from "./env.ts";
import type { Audience, Say, Speaker } from "./speaker.ts";
import type { Trace } from "./trace.ts";

/**
 * The key of a narrow interface that handlers need from the runtime. A feature of the scope provides it for each run.
 */
export interface Service<Methods> {
  readonly name: string;
  /** This field is never set, and only carries the type. */
  readonly methods?: Methods;
}

export const service = <Methods>(name: string): Service<Methods> => ({ name });

/** One run, as its context sees it. */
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
  /** Logs an error that `ctx.each` has caught. The run does not count as failed. */
  warn(event: "item-failed" | "progress-failed", error: unknown): void;
}

export interface OnceOptions {
  /** Distinguishes this step from another of the same name. */
  digest?: string;
  /** Whether repeating the work would change nothing. */
  isHarmless?: boolean;
  /** The step's result when the run is only being rehearsed. */
  standIn?: unknown;
}

/** The result of one round of `Steps.rounds`. */
export interface Outcome<State> {
  state: State;
  isOver: boolean;
  /** Values to keep after the round. Unlike the state, they are not written again with each later round. */
  kept?: unknown[];
}

/** A value that outlasts the rounds which change it. */
export interface Memo<T> {
  get(): T | undefined;
  /**
   * Calls `make` for the new value, but only inside a round that began after the memo was made. A replay repeats all
   * other code, so nothing else needs remembering.
   */
  update(make: () => T): void;
}

/** What the engine itself offers a run: steps that run any code, the clock, random values and limits. */
export interface Steps {
  once<T>(name: string, work: () => T | Promise<T>, options?: OnceOptions): Promise<T>;
  /** Like `once`, for a decision that may safely be made again as long as the run has not acted on it. */
  decide<T>(name: string, work: () => Promise<T>): Promise<T>;
  /**
   * Like `decide`, for optional work before the next step. It returns `undefined` if an earlier pass went on without
   * the work. A `binding` result is saved before that next step.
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
  /** Stops the run and keeps it for inspection, as when its history does not fit its handler. */
  stop(reason: string): Promise<never>;
  memo<T>(name: string): Memo<T>;
  now(): number;
  random(): number;
  /** Lets an error handler take a few steps, even if the error was the limit on steps. */
  recover(): void;
  /**
   * Rejects with the error. If the error is about a limit that the handler keeps hitting, this ends the run instead.
   */
  refuse(error: unknown): Promise<never>;
  /**
   * Retries the step that failed with `error`. If the run has made no write, this returns false at once. Otherwise the
   * run comes back to that step after the next of `pauses`, and this returns true once the pauses are used up. With
   * `blamesLast`, an error that came from no step is attributed to the read or the `once` just before it.
   */
  resume(error: unknown, pauses: readonly number[], blamesLast: boolean): Promise<boolean>;
}
