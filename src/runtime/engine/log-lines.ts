import type { RecordedError } from "../../errors/index.ts";
import type { StepSpec } from "./types.ts";

/**
 * A run's history is a log of JSON lines, in the order that things happened. This is a stored format, at version 3. A
 * start line without a `kind` is of format 1, and format 3 added rounds. One log can hold lines of all three formats.
 */

export interface StartLine {
  step: number;
  /** What the step does, and to what. */
  what: string;
  /** A fingerprint of the step's other arguments. For a pause (see `isPause`), it is the duration in milliseconds. */
  digest: string;
  kind: StepSpec["kind"] | "wait";
  place?: string;
  message?: boolean;
  /** Present if the step is a sleep: a wait that nothing but its deadline can end. */
  sleeps?: true;
  /** Present if the step runs the handler's own work outside edgecog, as `ctx.once` does. */
  outside?: true;
  /** Whether the step works on the storage of the run's own scope. */
  local?: boolean;
  /**
   * The step whose result the handler had been given last when it took this step, or -1. Steps with `StepSpec.aside` do
   * not count.
   */
  after: number;
  /** The step that encloses this step. */
  parent?: number;
  /** What the step's feature must know on later passes, such as a deadline. */
  data?: unknown;
  /**
   * The beginning of what a write wrote, if the step's result does not show that. A warning quotes it if a deploy
   * changes the write.
   */
  shown?: string;
  /**
   * For a write that is inside no other step: the number of the handler's draws before it, if there were any. A write
   * that follows another number of draws is then not guessed to be this one.
   */
  draws?: number;
  /** Present if newer code took this step while older recorded steps were still ahead. */
  inserted?: true;
  /** The round of `ctx.each` in which the step was taken, as the step number of that round's checkpoint. */
  round?: number;
  /**
   * Present if the step is a checkpoint. It is the step number of the previous checkpoint, or -1 for the first. When
   * this step ends, the previous checkpoint and its round are dropped from the history.
   */
  follows?: number;
}

export interface EndLine {
  end: number;
  value?: unknown;
  error?: RecordedError;
  /**
   * The old value that an update of a store was given. It must be the last key, since `History` measures the result up
   * to it.
   */
  "~seen"?: string | null;
}

/**
 * A log line that reopens the step numbered `open`, even if it had failed. `sent` is false if no try of the step can
 * have got through.
 */
interface OpenLine {
  open: number;
  sent: boolean;
}

/** A log line that gives the step numbered `alias` a further name and digest, which newer code uses for that step. */
interface AliasLine extends StepForm {
  alias: number;
}

/**
 * A log line with a fact: a named value that was settled once without a step, such as the outcome of a command's
 * checks.
 */
interface FactLine {
  fact: string;
  value: unknown;
  round?: number;
}

/** A log line with further readings of a clock: each time, and how often in a row it was read. */
interface ClockLine {
  clock: string;
  readings: Readings;
  round?: number;
}

/**
 * A log line that ends a rewritten log with the number of the next step, so that the number of a dropped step is not
 * used again.
 */
interface NextLine {
  next: number;
}

export type LogLine = StartLine | OpenLine | AliasLine | FactLine | ClockLine | NextLine;

export type Readings = [time: number, count: number][];
export type StepForm = Pick<StartLine, "what" | "digest">;
/** What the handler's call says about a step, before the step is matched with the history or numbered. */
export type Identity = Omit<StartLine, "step" | "after" | "inserted">;

/** A step as `History` holds it: its start line, and what the rest of the log says about it. */
export interface Entry extends StartLine {
  /** The same for every try of this step, and different for every other step of the run. */
  key: string;
  /** The position of the step's start line in the log. */
  startedAt: number;
  /**
   * The step's position in the handler's order. A step that a deploy put among recorded ones comes just after the step
   * that it followed, although its line is at the end of the log.
   */
  position: number;
  /**
   * The step number of the last pause (see `isPause`) before this step, or -1. An `inserted` pause does not count.
   * Steps with the same `stretch` lie between the same two pauses.
   */
  stretch: number;
  /** The step's end line, and that line's position in the log. */
  end?: { line: string; at: number };
  /** Whether it is certain that no try of this open step has got through. */
  unsent?: boolean;
  /** Whether the step was recorded in format 1. */
  isOld?: boolean;
  aliases: StepForm[];
}

/** Whether a step is a pause: a sleep or a wait of the handler's own, as opposed to a wait for a lock or a signal. */
export const isPause = ({ kind, digest }: Pick<Entry, "kind" | "digest">): boolean => kind === "wait" && digest !== "";

/** Returns the deadline of a step of the kind `wait`. */
export const deadlineOf = ({ data }: Entry): number => (data as { deadline: number }).deadline;

export const hasFailed = ({ end }: Entry): boolean => end !== undefined && /^\{"end":\d+,"error"/.test(end.line);

export const outcomeOf = ({ end }: Entry): Partial<EndLine> => JSON.parse(end?.line ?? "{}");
