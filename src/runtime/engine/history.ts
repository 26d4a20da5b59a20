import type { RecordedError } from "./errors.ts";
import { classify, factsOf } from "./format-1.ts";
import type { StepSpec } from "./types.ts";

/*
 * A run's history is a log of JSON lines, in the order that things happened. This is a stored format, now at 2.
 * A start without a `kind` is of format 1, and one log can hold both.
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
  /** It is on the run's own scope. */
  local?: boolean;
  /** The step whose result the handler had just been given, or -1. */
  after: number;
  /** The step inside which it was taken. */
  parent?: number;
  /** What must not change while the step is open, such as a deadline. */
  data?: unknown;
  /** For a write: how many draws came before it. */
  draws?: number;
  /** Newer code put it among older steps. */
  inserted?: true;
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
}

/** Further readings of a clock: each time, and how often in a row it was read. */
interface ClockLine {
  clock: string;
  readings: Readings;
}

type Line = StartLine | OpenLine | AliasLine | FactLine | ClockLine;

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

/** Reads a run's log, and adds to it. */
export class History {
  readonly entries: Entry[] = [];
  /** With the place of each in the log. */
  readonly facts = new Map<string, { value: unknown; at: number }>();
  readonly clocks = new Map<string, Readings>();
  /** How many steps are not inside another. */
  outerSize = 0;
  /** Of the steps' results, in characters. */
  length = 0;
  /** Whether the last that happened is the end of a step on the run's own scope. */
  endsLocally = false;
  readonly #counts = new Map<string, number>();
  #lines = 0;
  readonly #log: string;
  readonly #added: string[] = [];
  #saved = 0;

  constructor(log: string) {
    this.#log = log;
    let isOld = false;
    for (const text of log.split("\n").filter(Boolean)) {
      const ended = /^\{"end":(\d+)/.exec(text);
      if (ended) {
        this.#end(this.#entry(Number(ended[1])), text);
        continue;
      }
      const line: Line = JSON.parse(text);
      const needsKind = "step" in line && line.kind === undefined;
      isOld ||= needsKind;
      this.#apply(needsKind ? { ...line, ...classify(line.what), ...{ isOld } } : line);
    }
    if (isOld) factsOf(this);
  }

  start(start: Omit<StartLine, "step">): Entry {
    this.add({ step: this.entries.length, ...start });
    return this.entries.at(-1) as Entry;
  }

  end(entry: Entry, line: string): void {
    this.#end(entry, line);
    this.#added.push(line);
  }

  add(line: Line): void {
    this.#apply(line);
    this.#added.push(JSON.stringify(line));
  }

  takeUnsaved(): string[] {
    const lines = this.#added.slice(this.#saved);
    this.#saved = this.#added.length;
    return lines;
  }

  /** With what is unsaved. */
  wholeLog(): string {
    return [this.#log, ...this.#added].join("\n");
  }

  #entry(step: number): Entry {
    return this.entries[step] as Entry;
  }

  #end(entry: Entry, line: string): void {
    const seenFrom = line.lastIndexOf(',"~seen":');
    entry.end = { line, at: this.#lines++ };
    this.length += seenFrom < 0 ? line.length : seenFrom;
    this.endsLocally = entry.local === true;
  }

  #apply(line: Line): void {
    const at = this.#lines++;
    if ("open" in line) Object.assign(this.#entry(line.open), { end: undefined, unsent: !line.sent });
    else if ("alias" in line) this.#entry(line.alias).aliases.push(line);
    else if ("fact" in line) this.facts.set(line.fact, { value: line.value, at });
    else if ("clock" in line) this.clocks.set(line.clock, [...(this.clocks.get(line.clock) ?? []), ...line.readings]);
    else {
      const count = this.#counts.get(line.what) ?? 0;
      const before = this.entries[line.after];
      this.#counts.set(line.what, count + 1);
      this.entries.push({
        ...line,
        key: `${line.what}#${count}`,
        startedAt: at,
        position: line.inserted ? Math.floor(before?.position ?? -1) + 0.5 : line.step,
        stretch: before && isPause(before) && !before.inserted ? before.step : (before?.stretch ?? -1),
        aliases: [],
      });
      if (line.parent === undefined) this.outerSize++;
      this.endsLocally &&= line.local === true;
    }
  }
}
