import type { Execution } from "./execution.ts";

const MAX_PASSES = 10;
/** Of all their logs, in characters. The newest pass is kept whatever its length. */
const MAX_LENGTH = 8 * 1024 * 1024;

/**
 * The parked passes that go on where they stood, for as long as their scope stays in memory. A few are those of long runs,
 * since a game would otherwise replay all its earlier turns at each new one. The others have timers, which keep them in
 * memory anyway, and which a replay would set a second time.
 */
export class KeptPasses {
  /** By run, with the pass that parked first at the front. */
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

  /** Gives a run's pass, if that is kept, and keeps it no longer. */
  take(run: string): Execution | undefined {
    const pass = this.#long.get(run) ?? this.#ticking.get(run);
    this.#long.delete(run);
    this.#ticking.delete(run);
    return pass;
  }

  /** The run will not go on in its parked pass. */
  drop(run: string): void {
    this.take(run)?.timers.clearIntervals();
  }
}
