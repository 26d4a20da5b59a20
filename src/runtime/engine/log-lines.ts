import type { RecordedError } from "../../errors/index.ts";
import type { StepSpec } from "./types.ts";

/*
 * A run's history is a log of JSON lines, in the order that things happened. This is a stored format, now at 3.
 * A start without a `kind` is of format 1, and format 3 has added rounds. One log can hold all three.
 */

export interface StartLine {
  step: number;
  /** What the step does, and to what. */
  what: string;
  /** A fingerprint of the rest of its arguments. That of a sleep or a wait is its length in milliseconds. */
  digest: string;
  kind: StepSpec["kind"] | "wait";
  place?: string;
  message?: boolean;
  /** Present if the step is a wait that nothing but its deadline can end. */
  sleeps?: true;
  /** Present if the step runs the handler's own work outside edgecog, as `ctx.once` does. */
  outside?: true;
  /** It is on the run's own scope. */
  local?: boolean;
  /** The step whose result the handler had just been given, or -1. */
  after: number;
  /** The step inside which it was taken. */
  parent?: number;
  /** What the step's feature must know on later passes, such as a deadline. */
  data?: unknown;
  /** For a write whose result does not show it: the beginning of what it wrote. */
  shown?: string;
  /** For a write: how many draws came before it. */
  draws?: number;
  /** Newer code put it among older steps. */
  inserted?: true;
  /** The round of `ctx.each` in which it was taken, named by the step of that round's checkpoint. */
  round?: number;
  /** It is a checkpoint, which begins a round. When it ends, this earlier checkpoint and its round are forgotten, unless it is -1. */
  follows?: number;
}

export interface EndLine {
  end: number;
  value?: unknown;
  error?: RecordedError;
  /** The stored value that an update was given. It comes last. */
  "~seen"?: string | null;
}

/** The step is open, even if it had failed. With `sent` false, no try of it has got through. */
interface OpenLine {
  open: number;
  sent: boolean;
}

/** Newer code takes the step in this form. */
interface AliasLine extends Form {
  alias: number;
}

/** Something that was settled once, and is no step. */
interface FactLine {
  fact: string;
  value: unknown;
  round?: number;
}

/** Further readings of a clock: each time, and how often in a row it was read. */
interface ClockLine {
  clock: string;
  readings: Readings;
  round?: number;
}

/** In a log that was written anew: the number of the next step, which no forgotten step has had. */
interface NextLine {
  next: number;
}

export type Line = StartLine | OpenLine | AliasLine | FactLine | ClockLine | NextLine;

export type Readings = [time: number, count: number][];
export type Form = Pick<StartLine, "what" | "digest">;
export type Identity = Omit<StartLine, "step" | "after" | "inserted">;

export interface Entry extends StartLine {
  /** The same for every try of this step, and different for every other step of the run. */
  key: string;
  /** The place of its start in the log. */
  startedAt: number;
  /** Where the handler takes it, which for an inserted step is not where the log has it. */
  position: number;
  /** The last sleep or wait before it, or -1. */
  stretch: number;
  /** The end's line, and its place in the log. */
  end?: { line: string; at: number };
  unsent?: boolean;
  /** It is of format 1. */
  isOld?: boolean;
  aliases: Form[];
}

/** Whether it is a sleep or a wait of the handler's own, and not one for a lock or a place. */
export const isPause = ({ kind, digest }: Pick<Entry, "kind" | "digest">): boolean => kind === "wait" && digest !== "";

export const hasFailed = ({ end }: Entry): boolean => end !== undefined && /^\{"end":\d+,"error"/.test(end.line);

export const outcomeOf = ({ end }: Entry): Partial<EndLine> => JSON.parse(end?.line ?? "{}");
