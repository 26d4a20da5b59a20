// The interfaces between a runner and its scope.
import type { Database } from "../storage/database.ts";
import type { Runs } from "../storage/runs.ts";
import type { AwakeRun } from "./awake-run.ts";
import type { EventOrder } from "./event-order.ts";
import type { Execution, PassOptions } from "./execution.ts";
import type { GroupCommit } from "./group-commit.ts";
import type { KeptPasses } from "./kept-passes.ts";
import type { Launcher } from "./launcher.ts";
import type { RequestLines } from "./request-lines.ts";
import type { Scheduler } from "./scheduler.ts";
import type { StorageGate } from "./storage-gate.ts";
import type { Failure, Finding, LooseTimer } from "./types.ts";

/** Something that has happened to a run, and which its scope logs. */
export type RunNews =
  Failure | { is: "stalled"; error: unknown } | { is: "passed" } | { is: "left-behind"; open: string[] };

/** How the engine treats the runs of one kind. */
export interface RunRules {
  /** Nothing can ask for the run a second time, so it leaves no mark. */
  isUnique?: true;
  /** Nobody is waiting for the run or would start it again, so it waits out an outage from its first step. */
  isUnattended?: true;
  /** A crowd can bring thousands of such runs, so other runs go first. */
  isBulk?: true;
  /** Something waits for the run's end, so a sleep that its handler has left open is dropped instead of awaited. */
  endsWithHandler?: true;
}

/** What a scope is told of a run that has parked. */
export interface Parking {
  /** Tells whether a step of the run still waits. */
  isOpen(step: number): boolean;
  /** When the run wakes, if it does nothing but sleep until then. */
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
  /** Is called when a run leaves memory until this time, to sleep or because it has stalled. */
  waits(until: number): void;
  parked(id: string, parking: Parking): void;
  /** Is called when a run has ended or was given up, unless it was still `bridged` and so had saved nothing. */
  ended(id: string, wasStored: boolean): void;
  /** Is called when the stored runs or waits have changed. `left` is the input of a run that has just left memory. */
  changed(left?: Input): void;
  subrequest<T>(send: () => Promise<T>): Promise<T>;
  keepAlive(work: Promise<unknown>): void;
}

/** What the parts of a runner need of each other. */
export interface RunnerParts<Input> {
  readonly scope: RunnerScope<Input>;
  readonly commits: GroupCommit;
  /** The runs that are in memory, by id. */
  readonly awake: Map<string, AwakeRun<Input>>;
  readonly order: EventOrder;
  readonly scheduler: Scheduler;
  readonly lines: RequestLines;
  readonly launcher: Launcher<Input>;
  readonly kept: KeptPasses;
  /** The timers that have outlived their runs, and have yet to ring. The local tools wait for them. */
  readonly looseTimers: Set<LooseTimer>;
}
