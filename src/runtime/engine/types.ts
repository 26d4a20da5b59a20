// The interfaces between an `Execution`, its steps and the `RunStore` that keeps its run.

import type { ReplayPlan, StepMismatch } from "./replay.ts";
import type { Queued, Ticket } from "./request-lines.ts";
import type { Custody } from "./saving.ts";
import type { StorageGate } from "./storage-gate.ts";

/** How a feature describes one step to the engine. `what` and `digest` are recorded as in `StartLine`. */
export interface StepSpec {
  what: string;
  digest?: string;
  /**
   * `write`: a change that must not be made twice, in this form or another.
   * `effect`: a change that does no harm when it is made again, such as showing "typing…".
   * `read`: saved only once something depends on it; a run that just reads and ends saves nothing.
   * `hint`: a read that is as good when repeated. It is saved along with others, and never for its own sake.
   */
  kind: "write" | "effect" | "read" | "hint";
  /**
   * The place that a write changes. By default that is `what`, so this is needed only if `what` also says other things.
   * An SQL query has a place too, which names the table that it reads.
   */
  place?: string;
  /** The step sends or edits a message, which is safe to try again even if the run was never saved. */
  message?: boolean;
  /**
   * The step must not be tried again after a crash, because nothing could find out whether the first try got through.
   */
  unrepeatable?: boolean;
  /**
   * For an update of a store: the handler's function from the old value to the new one. A replay calls it again with
   * the recorded old value.
   */
  change?(seen: string | null): string | null;
  /**
   * Is called when a write is guessed to be a recorded write that had this result. Returns what the recorded write
   * wrote and what this one would write, for the warning. An update does not need it.
   */
  compare?(result: unknown): { recorded?: unknown; found: unknown };
  /**
   * What the step writes, as text, for the warning about a guessed write. Give it instead of `compare` if the result
   * does not show what was written. Its beginning is recorded.
   */
  shown?: string;
  /**
   * The step writes to a store or a table, so a warning that a deploy has changed it goes before other such warnings.
   */
  isStored?: boolean;
  /** Returns the value that a rehearsal gives the handler instead of the step's result. */
  standIn?(attempt: Attempt): unknown;
  /** The step can take minutes, so its run ends its turn among the events about one thing, as it does for a sleep. */
  isLong?: boolean;
  /** The step runs the handler's own work outside edgecog, as `ctx.once` does. */
  outside?: true;
  /**
   * For a step on the scope's own storage: plain data to record with the step's start, for its feature to read from the
   * history.
   */
  data?: unknown;
  /** The step runs code that may take steps of its own. */
  encloses?: boolean;
  /**
   * Later steps do not record this step as the one that they came `after`, so a deploy can add or remove it without
   * affecting how they are matched.
   */
  aside?: boolean;
  /**
   * The step is a request to Discord, and is sent after a commit that other runs can share. A successful result comes
   * from the network, in a turn of the event loop of its own, so it can be handed to the handler at once.
   */
  travels?: boolean;
  /**
   * For a step on the scope's own storage: it only reads, or makes only deferred writes, and so needs no transaction.
   */
  inMemory?: boolean;
  /** For a step outside the scope's storage: its end is committed at once, and not with the next change. */
  saveAtOnce?: boolean;
  /** The name of the step's rate limit. A step that has one takes a ticket, unless it is inside another step. */
  line?: string;
}

/** A step's request for a ticket. The step `isInDoubt` if an earlier try of this very step may have got through. */
export type LineRequest = Pick<Ticket, "step" | "line" | "repeat"> & { isInDoubt: boolean; isInRound: boolean };

/** What the code that carries a step out is told about this try. */
export interface Attempt {
  /** The same for every try of this step, and different for every other step of the run. */
  key: string;
  /** An earlier try may have got through. */
  repeat: boolean;
  /**
   * Whether the run has slept, waited, or begun another write that has not failed. If so, a failure of this step would
   * leave the run half done.
   */
  isCommitted(): boolean;
  /** The run has slept or waited, or the step is in `ctx.each`, so no user is waiting for the step. */
  hasSlept: boolean;
  /** The number of the run's stalls in a row, with no further step ended in between. */
  stalls: number;
  /** Calls the step's `change` with the old value, records that value for replays, and returns the new one. */
  change(seen: string | null): string | null;
}

export interface WaitAnswer {
  value: unknown;
  at: number;
  /** Is called if the wait ends with this answer. */
  take?(): unknown;
}

/** Where a wait gets its answer from. A wait without a source is a sleep. */
export interface AnswerSource {
  /** Returns the first acceptable answer that has arrived. */
  answer(wait: Wait): WaitAnswer | undefined;
  /** Throws if no further wait may be opened. */
  admit?(): void;
  /** `opened` is called on each pass that finds the wait open, and `closed` when the wait has ended. */
  opened?(wait: Wait): void;
  closed?(wait: Wait): void;
  /** Resolves when the answers that were given before `time` have arrived. It does not reject. */
  catchUp?(time: number): Promise<void>;
}

/** A step that ends when something arrives, or at its deadline. */
export interface Wait {
  step: number;
  data: { deadline: number };
  source: AnswerSource | undefined;
}

/**
 * Thrown inside a step that cannot be done now. The handler does not see it: the run stalls, and tries the step again
 * later.
 */
export class Interruption extends Error {
  /** When to try the step again, if that is known. */
  readonly retryAt: number | undefined;

  constructor(message: string, options: ErrorOptions & { retryAt?: number } = {}) {
    super(message, options);
    this.retryAt = options.retryAt;
  }
}

/** Why a run cannot go on. */
export type Halt =
  ({ is: "changed" } & Partial<StepMismatch>) | { is: "stopped"; reason: string; step?: string } | { is: "set-aside" };

/**
 * A write was guessed to be a recorded write that wrote something else. It `isStored` if it goes to a store or a table.
 */
export type ChangedWrite = { is: "write-changed"; isStored: boolean } & StepMismatch;

/** A fault that a pass finds in a handler, and for which the run is not stopped. */
export type Finding =
  | ChangedWrite
  /** A replay has repeated work that is not a step, such as a `fetch` outside `ctx.once`. */
  | { is: "repeated"; what: string }
  /** The handler used `ctx` after its run, or its item of `ctx.each`, had ended. */
  | { is: "too-late"; error: Error };

/** How a pass ends. */
export type Ending =
  /** `open` names the sleeps and waits that are dropped with the run, although they have not lost a race. */
  | { is: "finished"; open: string[] }
  /**
   * `until` is the first deadline of the run's open sleeps and waits, or of a `setTimeout` beside them. `queued` has
   * the tickets of the steps that wait for a rate limit.
   */
  | { is: "parked"; until: number | undefined; queued: Queued[] }
  | { is: "restart"; plan: ReplayPlan }
  | { is: "cancelled" }
  /** The run stalls. It must be woken by `until`, which is the same deadline as for `parked`. */
  | { is: "interrupted"; error: unknown; until?: number }
  | Halt;

/** A handler's timer, as it is seen from outside its pass, which it can outlive. */
export interface LooseTimer {
  ms: number;
  dueAt: number;
  /** Calls the timer's callback now. */
  ring(): void;
}

/**
 * What an execution needs from whatever keeps its run. A run that never leaves memory can do without the optional
 * members.
 */
export interface RunStore {
  readonly gate: StorageGate;
  readonly custody: Custody;
  /** The pass adds the timers that are still open when its run ends, and takes each out again when it has rung. */
  readonly looseTimers?: Set<LooseTimer>;
  now(): number;
  /** Returns the run's secret, which is the same on every pass and known to nobody outside the scope. */
  secret(): string;
  /** Adds lines to the log. They are on disk after the next `commit`, by this run or another. */
  append(lines: string[]): void;
  commit(): void;
  /**
   * Commits the writes that are `needed`, and then calls `work`, which must not throw. The commit may wait a moment, so
   * that other runs can share it.
   */
  commitThen(work: () => void): void;
  transaction<T>(work: () => T): T;
  ended(ending: Ending): void;
  /** Like `append`, but the lines replace the whole log. */
  rewrite?(lines: string[]): void;
  found?(finding: Finding): void;
  /** Whether any write that waits in memory is `needed` (see `Urgency`). */
  isCommitNeeded?(): boolean;
  /** Calls `send`, and calls it again if Cloudflare has refused it as one subrequest too many. */
  subrequest?<T>(send: () => Promise<T>): Promise<T>;
  waitOpened?(wait: Wait): void;
  endTurn?(): void;
  joinLine?(request: LineRequest): Queued;
  /** Does the work of a step whose ticket has been called. */
  useTicket?<T>(queued: Queued, work: () => Promise<T>): Promise<T>;
  /**
   * Is called when the run only waits for a rate limit. Returns true if the run may wait in memory, and false if it
   * must park.
   */
  rest?(): boolean;
  /**
   * Takes a parked run back into memory, so that its parked pass can go on. Returns false if the run has meanwhile
   * ended, or gone on in another pass.
   */
  unpark?(): boolean;
}
