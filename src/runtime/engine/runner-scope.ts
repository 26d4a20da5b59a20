// The interfaces between a `Runner`, which manages a scope's runs, and that scope.
import type { Database } from "../storage/database.ts";
import type { Runs } from "../storage/runs.ts";
import type { Execution, PassOptions } from "./execution.ts";
import type { StorageGate } from "./storage-gate.ts";
import type { Finding, Halt } from "./types.ts";

/** Something that has happened to a run, and which its scope logs. */
export type RunNews =
  Halt | { is: "stalled"; error: unknown } | { is: "passed" } | { is: "left-behind"; open: string[] };

/** How the engine treats the runs of one kind. */
export interface RunRules {
  /** Nothing can ask for the run a second time, so it leaves no mark. */
  isUnique?: true;
  /**
   * Nobody is waiting for the run or would start it again. So in an outage of Discord it stalls instead of failing,
   * even at its first step.
   */
  isUnattended?: true;
  /** A flood of events can bring thousands of such runs, so other runs get room first. */
  isBulk?: true;
  /** Something waits for the run's end, so a sleep that its handler has left open is dropped instead of awaited. */
  endsWithHandler?: true;
}

/** What a scope is told of a run that has parked. */
export interface Parking {
  /** Returns whether the step with this number is a wait that is still open. */
  isOpen(step: number): boolean;
  /** When the run wakes, if it only sleeps. It is `undefined` if the run also waits for an answer or a rate limit. */
  sleepsUntil: number | undefined;
}

/** What a runner needs from its scope. `Input` is all that a run is started with, as plain data. */
export interface RunnerScope<Input> {
  db: Database;
  runs: Runs;
  gate: StorageGate;
  /** Returns the handler for an input, or `undefined` if a deploy has removed it. The handler does not reject. */
  handlerFor(id: string, input: Input, execution: Execution): (() => Promise<void>) | undefined;
  secretOf(id: string): string;
  rulesOf(input: Input): RunRules;
  /** Returns a name that all the runs of one handler share. */
  handlerName(input: Input): string;
  /** Returns the `onStep` callback, if any, for a pass that begins with this log. */
  stepWatcher(id: string, input: Input, log: string): PassOptions["onStep"];
  tell(id: string, input: Input, news: RunNews): void;
  found(input: Input, finding: Finding): void;
  /** Is called when a run leaves memory until this time, to sleep or wait, or because it has stalled. */
  waits(until: number): void;
  parked(id: string, parking: Parking): void;
  /**
   * Is called when a run has ended or was given up. It is not called for a run that ends while it is still `bridged`,
   * and so has saved nothing.
   */
  ended(id: string, wasStored: boolean): void;
  /**
   * Has the scope update its alarm and interest after stored runs or waits have changed. `left` is the input of a run
   * that has just left memory.
   */
  changed(left?: Input): void;
  subrequest<T>(send: () => Promise<T>): Promise<T>;
  keepAlive(work: Promise<unknown>): void;
}
