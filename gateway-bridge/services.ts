import type { Journal } from "./delivery/journal.ts";
import type { BridgeHost, Clock } from "./host.ts";
import type { Counters } from "./metrics.ts";

/** What the parts of one bridge share. */
export interface BridgeServices extends BridgeHost {
  journal: Journal;
  counters: Counters;
  /** Aborts when the bridge stops. From then on, the journal must not be used. */
  stopped: AbortSignal;
  /** Runs `work` unless the bridge has stopped, and commits soon after. An error in it ends the bridge. */
  act(work: () => void): void;
  /** Calls `act` after `ms` milliseconds. Returns a function that cancels the timer. */
  later(ms: number, work: () => void): () => void;
  commit(): void;
  /** Ends the bridge without committing, and makes its `run` reject with this error. */
  fail(error: unknown): void;
}

/** Resolves after `ms` milliseconds on the clock, or rejects with the signal's reason if the signal aborts first. */
export function sleep(clock: Clock, ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => {
      cancel();
      reject(signal.reason);
    };
    const cancel = clock.after(ms, () => {
      signal.removeEventListener("abort", abort);
      resolve();
    });
    signal.addEventListener("abort", abort, { once: true });
  });
}
