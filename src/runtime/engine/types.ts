// What an execution, its steps and the place that keeps its run say to each other.

import type { Mismatch, Reading } from "./replay.ts";
import type { Queued, Ticket } from "./request-lines.ts";
import type { Custody } from "./saving.ts";
import type { StorageGate } from "./storage-gate.ts";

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
  /** What a write changes, where `what` says more than that. */
  place?: string;
  /** It sends or edits a message, which is safe to try again even if the run was never saved. */
  message?: boolean;
  /** Nothing could find out whether a try that was cut off had got through. */
  unrepeatable?: boolean;
  /** The handler's function from the stored value to the new one. A replay calls it again, with the value that it saw. */
  change?(seen: string | null): string | null;
  /** For a write that is taken for a recorded one with this result: what that wrote, and what this would. An update needs none. */
  compare?(result: unknown): { recorded?: unknown; found: unknown };
  /** In place of `compare`, where the result does not show what was written: that, as text. Its beginning is recorded. */
  shown?: string;
  /** It writes to a store or a table. */
  isStored?: boolean;
  /** What a rehearsal gives the handler in place of the result. */
  standIn?(attempt: Attempt): unknown;
  /** It can take minutes, so its run ends its turn among the events about one thing, as it does for a sleep. */
  isLong?: boolean;
  /** The step runs the handler's own work outside edgecog, as `ctx.once` does. */
  outside?: true;
  /** For a local step: plain data to record with the step's start, for its feature to read from the history. */
  data?: unknown;
  /** It runs code that may take steps of its own. */
  encloses?: boolean;
  /** Later steps are not counted as following from it, so a deploy can add or remove it freely. */
  aside?: boolean;
  /**
   * The step is a request to Discord. It waits for a commit that other runs can share. If it succeeds, its result has
   * come from the network, and so in a turn of the event loop of its own.
   */
  travels?: boolean;
  /** For a local step: it reads, or writes only what is deferred, and so needs no transaction. */
  inMemory?: boolean;
  /** Repeating it would do harm, so its end does not wait to be saved with the next effect. */
  saveAtOnce?: boolean;
  /** For a remote step: the name of the line in which it waits with the other steps that share its rate limit. */
  line?: string;
}

/** A step that wants to join its line. It `isInDoubt` if an earlier try of this very step may have got through. */
export type LineWish = Pick<Ticket, "step" | "line" | "repeat"> & { isInDoubt: boolean; isInRound: boolean };

export interface Attempt {
  /** The same for every try of this step, and different for every other step of the run. */
  key: string;
  /** An earlier try may have got through. */
  repeat: boolean;
  /** Whether the run has taken another write or slept, so that failing now would leave it half done. */
  isCommitted(): boolean;
  /** The run has slept or waited, or the step is in `ctx.each`, so nobody is waiting for it. */
  hasSlept: boolean;
  /** How many passes in a row were interrupted and got no further. */
  stalls: number;
  /** Calls the step's `change`, and keeps what it saw. */
  change(seen: string | null): string | null;
}

export interface Answer {
  value: unknown;
  at: number;
  /** Called if the wait ends with it. */
  take?(): unknown;
}

/** What makes a wait more than a sleep. */
export interface AnswerSource {
  /** The first acceptable answer that has arrived. */
  answer(wait: Wait): Answer | undefined;
  /** Throws if no further wait may be opened. */
  admit?(): void;
  /** Is called on each pass that finds the wait open, and when the wait has ended. */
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

/** Thrown inside a step to say that it cannot be done now, and that the run must come back to it. */
export class Interruption extends Error {
  /** When to come back, if that is known. */
  readonly retryAt: number | undefined;

  constructor(message: string, options: ErrorOptions & { retryAt?: number } = {}) {
    super(message, options);
    this.retryAt = options.retryAt;
  }
}

/** Why a run cannot go on. */
export type Failure =
  ({ is: "changed" } & Partial<Mismatch>) | { is: "stopped"; reason: string; step?: string } | { is: "set-aside" };

/** A write was taken for a recorded one that differs. It `isStored` if it goes to a store or a table. */
export type ChangedWrite = { is: "write-changed"; isStored: boolean } & Mismatch;

/** What a pass finds amiss in a handler, though the run is not stopped for it. */
export type Finding =
  | ChangedWrite
  /** A replay has done outside work again. */
  | { is: "repeated"; what: string }
  /** A step was asked for when its run or its item had ended. */
  | { is: "too-late"; error: Error };

export type Ending =
  /** `open` names the sleeps and waits that were dropped, though they were in no race. */
  | { is: "finished"; open: string[] }
  /** `until` is the first deadline of the run's sleeps and waits. `queued` has its steps that wait for a rate limit. */
  | { is: "parked"; until: number | undefined; queued: Queued[] }
  | { is: "restart"; reading: Reading }
  | { is: "cancelled" }
  /** `until` is the deadline of a wait in another branch. */
  | { is: "interrupted"; error: unknown; until?: number }
  | Failure;

/** A timer that was still open when its run ended. */
export interface LooseTimer {
  ms: number;
  dueAt: number;
  /** Calls its callback now. */
  ring(): void;
}

/** What an execution needs from the place where its run is kept. A run that never leaves memory has no optional part. */
export interface RunStore {
  readonly gate: StorageGate;
  readonly custody: Custody;
  /** The pass adds its timers when it ends, and takes each out again when it has rung. */
  readonly looseTimers?: Set<LooseTimer>;
  now(): number;
  /** The same on every pass, and known to nobody outside the scope. */
  secret(): string;
  /** The lines are on disk after the next `commit`, of this run or another. */
  append(lines: string[]): void;
  commit(): void;
  /** Like `commit`, but it may first let other runs write. It then calls `work`, which must not throw. */
  commitThen(work: () => void): void;
  transaction<T>(work: () => T): T;
  ended(ending: Ending): void;
  /** Like `append`, but the lines take the place of the whole log. */
  rewrite?(lines: string[]): void;
  found?(finding: Finding): void;
  /** Whether `commit` would write anything. */
  isCommitNeeded?(): boolean;
  /** Calls `send`, and calls it again if Cloudflare has refused it as one subrequest too many. */
  subrequest?<T>(send: () => Promise<T>): Promise<T>;
  waitOpened?(wait: Wait): void;
  endTurn?(): void;
  joinLine?(wish: LineWish): Queued;
  /** Does the work of a step whose ticket has been called. */
  useTicket?<T>(queued: Queued, work: () => Promise<T>): Promise<T>;
  /** The run now only waits for a rate limit. This gives false if the run must park for that. */
  rest?(): boolean;
  /** A parked handler has moved after all. This gives false if the run has gone on without it. */
  unpark?(): boolean;
}
