import type { Execution } from "./execution.ts";

const MAX_PASSES = 10;
/**
 * The maximum total length, in characters, of the logs of the long runs whose passes are kept. Beyond it the oldest
 * passes are dropped, but the newest is kept whatever its length.
 */
const MAX_LENGTH = 8 * 1024 * 1024;

/**
 * Keeps some parked passes in memory, so that they can go on where they stood without a replay.
 *
 * Passes of long runs are kept because a game would otherwise replay all its earlier moves at each new move. Passes
 * with open timers are kept because the timers hold them in memory anyway, and a replay would set the timers a second
 * time.
 */
export class KeptPasses {
  /** The passes of long runs, keyed by run id, in the order in which they parked. */
  readonly #long = new Map<string, Execution>();
  readonly #ticking = new Map<string, Execution>();

  offer(run: string, pass: Execution, isLong: boolean): void {
    if (!pass.isKeepable) return;
    if (pass.timers.hasOpen) return void this.#ticking.set(run, pass);
    if (!isLong) return;
    const passes = this.#long.set(run, pass);
    const length = (): number => [...passes.values()].reduce((sum, { logLength }) => sum + logLength, 0);
    for (const oldest of passes.keys())
      if (oldest !== run && (passes.size > MAX_PASSES || length() > MAX_LENGTH)) passes.delete(oldest);
  }

  /** Removes and returns a run's kept pass, if it has one. */
  take(run: string): Execution | undefined {
    const pass = this.#long.get(run) ?? this.#ticking.get(run);
    this.#long.delete(run);
    this.#ticking.delete(run);
    return pass;
  }

  /** Discards a run's kept pass, and clears that pass's intervals. */
  drop(run: string): void {
    this.take(run)?.timers.clearIntervals();
  }
}
