import type { Link } from "../discord/index.ts";
import type { Origin } from "../protocol/index.ts";
import type { Env } from "./env.ts";
import type { Audience, Say, Speaker } from "./speaker.ts";
import type { Trace } from "./trace.ts";

/** Names one narrow interface that a concept needs of the runtime. A feature of the scope provides it for each run. */
export interface Service<Methods> {
  readonly name: string;
  /** It is never set, and only carries the type. */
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
  /** Whether the bot has a feature that provides it. */
  has(service: Service<unknown>): boolean;
  /** Logs an error that nothing else will. */
  report(error: unknown, fields?: object): void;
  /** Logs an error that `ctx.each` has caught. It is no failure of the run. */
  warn(event: "item-failed" | "progress-failed", error: unknown): void;
}

export interface OnceOptions {
  /** It tells this step from another of the same name. */
  digest?: string;
  /** Doing it again would change nothing. */
  isHarmless?: boolean;
  /** What it gives when the run is only being rehearsed. */
  standIn?: unknown;
}

/** What one round of `Steps.rounds` has come to. */
export interface Outcome<State> {
  state: State;
  isOver: boolean;
  /** What is to outlast the round. Unlike the state, it is not written again with each later round. */
  kept?: unknown[];
}

/** A value that outlasts the rounds which change it. */
export interface Memo<T> {
  get(): T | undefined;
  /** It calls `make` only in a round that has begun since the memo was made. A replay repeats all other code anyway. */
  update(make: () => T): void;
}

/** The engine's own part: steps that run any code, time, chance and limits. */
export interface Steps {
  once<T>(name: string, work: () => T | Promise<T>, options?: OnceOptions): Promise<T>;
  /** Like `once`, for a decision that is as good when it is made again, unless the run has gone on from it. */
  decide<T>(name: string, work: () => Promise<T>): Promise<T>;
  /**
   * Like `decide`, for work that the next step can do without. It gives `undefined` where an earlier pass went on without
   * it. One that is `binding` is saved before that next step.
   */
  prepare<T>(name: string, work: () => Promise<T>, binding: boolean): Promise<T | undefined>;
  /**
   * Calls `round` with one state after another, which must be plain data, until it is over. A finished round's steps are
   * forgotten, and a replay goes on from the newest state. The result has all that the rounds have `kept`.
   */
  rounds<State>(
    name: { what: string; digest: string },
    first: State,
    round: (state: State) => Promise<Outcome<State>>,
  ): Promise<Outcome<State>>;
  /** Stops the run and keeps it, as when it no longer fits its handler. */
  stop(reason: string): Promise<never>;
  memo<T>(name: string): Memo<T>;
  now(): number;
  random(): number;
  /** Lets an error handler take a few steps, even if the error was the limit on steps. */
  recover(): void;
  /** Rejects with the error. If that is of a limit which the handler keeps meeting, it ends the run instead. */
  refuse(error: unknown): Promise<never>;
  /**
   * If the run has taken any write, has it come back after the next of `pauses` to the step that failed with `error`,
   * and gives true once those are used up. Otherwise it gives false at once. With `blamesLast`, an error that came from
   * no step is put down to the read or the `once` just before it.
   */
  resume(error: unknown, pauses: readonly number[], blamesLast: boolean): Promise<boolean>;
}
