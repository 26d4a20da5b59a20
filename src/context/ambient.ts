/// <reference path="./async-hooks.d.ts" />
// biome-ignore lint/correctness/noNodejsModules: workerd has it built in.
import { AsyncLocalStorage } from "node:async_hooks";
import { markAs, type PauseCall, type Races } from "./races.ts";

/**
 * The clock and the random values that one run sees. Each `source` is a separate sequence. If an optional method is
 * missing, the runtime's own behaviour applies.
 */
export interface TimeAndChance {
  now(source: string): number;
  random(source: string): number;
  uuid(): string;
  /** Fills the array with random bytes. */
  fill?(bytes: Uint8Array): void;
  /**
   * Is called in place of `setTimeout` and `setInterval` in a handler. It sets the timer, and returns the id that
   * `wish.start` returned.
   */
  setTimer?(wish: TimerWish): unknown;
  /**
   * Is called when a handler does outside work that is not a step, such as a `fetch`, so that a replay which repeats it
   * can warn.
   */
  noteOutside?(what: string): void;
}

/** A timer that a handler sets. `start` and `stop` are the runtime's own functions for it. */
export interface TimerWish {
  callback(): void;
  ms: number;
  repeats: boolean;
  start(fire: () => void): unknown;
  stop(id: unknown): void;
}

/** Where the calling code is in a run: inside which step, round and locks. */
export interface Frame {
  run: {
    readonly races: Races;
    /** Calls `send`, and calls it again if Cloudflare has refused it as one subrequest too many. */
    subrequest?<T>(send: () => Promise<T>): Promise<T>;
    readonly timers?: { cleared(id: unknown): void };
  };
  /** The number of the step that encloses the code and can have steps inside it, as `ctx.once` can. */
  step?: number;
  /**
   * The number of the step whose work the code is doing. Unlike `step`, it is also set for a step that can have no
   * steps inside it.
   */
  performing?: number;
  /** The step number of the checkpoint that began the round in which the code runs. */
  round?: number;
  /** The call of `ctx.sleep` or `ctx.waitFor` that the code is part of. */
  call?: PauseCall;
  /** The clock and the random values that the code sees. If this is `undefined`, they are the runtime's own. */
  world: TimeAndChance | undefined;
  /** The keys of the locks inside which the code runs. */
  locks: readonly string[];
}

const frames = new AsyncLocalStorage<Frame | undefined>();

export const currentFrame = (): Frame | undefined => frames.getStore();

export const inFrame = <T>(frame: Frame | undefined, work: () => T): T => frames.run(frame, work);

/**
 * Returns a function that runs `work` in the present frame and async context, whichever run's code calls that function.
 */
export const keepingContext = (work: () => void): (() => void) => AsyncLocalStorage.bind(work);

/**
 * Runs `work` with the runtime's own clock, random values and timers, so that they are neither recorded nor replayed.
 * edgecog's own time-outs need that, for example.
 */
export function unrecorded<T>(work: () => T): T {
  const frame = currentFrame();
  return frame ? inFrame({ ...frame, world: undefined }, work) : work();
}

/** Calls `pause`, which sleeps or waits, and marks its promise so that `Races` can tell which steps belong to it. */
export function raceable<T>(pause: () => Promise<T>): Promise<T> {
  const frame = currentFrame();
  const call: PauseCall = {};
  return frame ? markAs(call, inFrame({ ...frame, call }, pause)) : pause();
}
