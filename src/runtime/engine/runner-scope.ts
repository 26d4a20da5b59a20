// What a runner and its scope say to each other.
import type { Database } from "../storage/database.ts";
import type { Runs } from "../storage/runs.ts";
import type { Turn } from "./event-order.ts";
import type { Execution, PassOptions } from "./execution.ts";
import type { StorageGate } from "./storage-gate.ts";
import type { Failure } from "./types.ts";

/** What happens to a run that its scope tells the log of. */
export type RunNews =
  Failure | { is: "stalled"; error: unknown } | { is: "passed" } | { is: "left-behind"; open: string[] };

/** What a runner needs from its scope. `Input` is all that a run is started with, as plain data. */
export interface RunnerScope<Input> {
  db: Database;
  runs: Runs;
  gate: StorageGate;
  /** The handler for an input, or `undefined` if a deploy has removed it. The handler does not reject. */
  handlerFor(id: string, input: Input, execution: Execution): (() => Promise<void>) | undefined;
  secretOf(id: string): string;
  /** One that `isUnique` cannot be asked for again, and so leaves no mark. */
  rulesOf(input: Input): { isUnique?: boolean; endsWithHandler?: boolean };
  /** What is to be shown the run's log after each step of the pass that begins with this one. */
  stepWatcher(id: string, input: Input, log: string): PassOptions["onStep"];
  tell(id: string, input: Input, news: RunNews): void;
  /** A run leaves memory until then, to sleep or because it has stalled. */
  waits(until: number): void;
  parked(id: string, isOpen: (step: number) => boolean): void;
  /** For a run that had saved something, or that no bridge has brought. */
  ended(id: string, wasStored: boolean): void;
  /** The stored runs or waits have changed, perhaps because the run with this input has left memory. */
  changed(left?: Input): void;
  keepAlive(work: Promise<unknown>): void;
}

/** How the run of an event is to be started. */
export interface Arrival {
  /**
   * Who brings it back after a crash: the `bridge`; the scope, as it gets a `row` before it starts; the watchdog, which finds
   * its input `saved`; or the watchdog, and the `feature` that has started it.
   */
  keeper: "bridge" | "row" | "saved" | "feature";
  turn?: Pick<Turn, "event" | "about">;
}
