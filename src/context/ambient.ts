/// <reference path="./async-hooks.d.ts" />
// biome-ignore lint/correctness/noNodejsModules: workerd has it built in.
import { AsyncLocalStorage } from "node:async_hooks";
import { type Call, markAs, type Races } from "./races.ts";

/** Time and chance, as one run sees them. Each `source` is a sequence of its own. What a world lacks is the machine's. */
export interface World {
  now(source: string): number;
  random(source: string): number;
  uuid(): string;
  /** Fills the bytes with random ones. */
  fill?(bytes: Uint8Array): void;
  /** Returns the id that the wish's `start` has given. */
  setTimer?(wish: TimerWish): unknown;
  /** Is told of outside work that is no step, such as a `fetch`. */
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

/** Where in a run the calling code is. */
export interface Frame {
  run: {
    readonly races: Races;
    /** Calls `send`, and calls it again if Cloudflare has refused it as one subrequest too many. */
    subrequest?<T>(send: () => Promise<T>): Promise<T>;
    readonly timers?: { cleared(id: unknown): void };
  };
  /** The step inside which it runs. */
  step?: number;
  /** The step that is being carried out, whether or not it takes steps of its own. */
  performing?: number;
  /** The checkpoint that began the round of `ctx.each` in which it runs. */
  round?: number;
  /** The call of `ctx.sleep` or `ctx.waitFor` of which it is part. */
  call?: Call;
  /** Without one, time and chance are the machine's. */
  world: World | undefined;
  /** The keys of the locks inside which it runs. */
  locks: readonly string[];
}

const frames = new AsyncLocalStorage<Frame | undefined>();

export const currentFrame = (): Frame | undefined => frames.getStore();

export const inFrame = <T>(frame: Frame | undefined, work: () => T): T => frames.run(frame, work);

/** Returns a function that does `work` in the present async context, whichever run's code calls that function. */
export const keepingContext = (work: () => void): (() => void) => AsyncLocalStorage.bind(work);

/** For work whose readings of the clock, draws and timers must be neither recorded nor replayed, such as a time-out's. */
export function unrecorded<T>(work: () => T): T {
  const frame = currentFrame();
  return frame ? inFrame({ ...frame, world: undefined }, work) : work();
}

/** Calls `pause`, which sleeps or waits, in such a way that a race knows the promise and its steps again. */
export function raceable<T>(pause: () => Promise<T>): Promise<T> {
  const frame = currentFrame();
  const call: Call = {};
  return frame ? markAs(call, inFrame({ ...frame, call }, pause)) : pause();
}
