import { classify, factsOf } from "./format-1.ts";
import { traitsOf } from "./format-2.ts";
import { type Entry, isPause, type LogLine, type Readings, type StartLine } from "./log-lines.ts";

/**
 * What a history holds for the run as a whole, or for one round. A round's part is forgotten when the round is over.
 */
class HistoryPart {
  /** The facts, which are values recorded without a step, by name. `at` is the position of a fact's line in the log. */
  readonly facts = new Map<string, { value: unknown; at: number }>();
  readonly clocks = new Map<string, Readings>();
  /** How many steps of each name have begun. */
  readonly counts = new Map<string, number>();
  /** The steps that were taken in this round. */
  readonly steps = new Set<Entry>();
  /** The positions in the log of this round's lines. */
  readonly lines: number[] = [];
}

/**
 * A log is rewritten without the lines of finished rounds once those have more characters than this, and more than the
 * log's other lines.
 */
const MIN_FORGOTTEN_LENGTH = 32_000;

/**
 * A run's log, parsed into its steps (`entries`), its facts and its clock readings. New lines are kept here until the
 * caller saves them.
 */
export class History {
  /** The entries by step number, in the order of the log. */
  readonly entries = new Map<number, Entry>();
  /** The number of steps that are not inside another step. */
  outerSize = 0;
  /** The total length of the steps' results, in characters. */
  length = 0;
  /** The length of the log in characters, without the lines of finished rounds. */
  logLength = 0;
  /**
   * Whether the last step to end used the scope's own storage, and only such steps have begun since. A replay then
   * takes the storage gate before any other run.
   */
  endsLocally = false;
  /** Is called for each step that is dropped from the history because its round is over. */
  onForget: (entry: Entry) => void = () => {};
  /**
   * What the history holds for each round, keyed by the step number of the round's checkpoint. What is outside any
   * round is under `undefined`.
   */
  readonly #parts = new Map<number | undefined, HistoryPart>([[undefined, new HistoryPart()]]);
  /** The log's lines by their positions in it, without those of finished rounds. */
  readonly #lines = new Map<number, string>();
  #unsaved: string[] = [];
  #lineCount = 0;
  #nextStep = 0;
  #forgottenLength = 0;

  constructor(log: string) {
    let isOld = false;
    for (const text of log.split("\n").filter(Boolean)) {
      const ended = /^\{"end":(\d+)/.exec(text);
      if (ended) {
        this.#end(this.entries.get(Number(ended[1])) as Entry, text);
        continue;
      }
      const line: LogLine = JSON.parse(text);
      const needsKind = "step" in line && line.kind === undefined;
      isOld ||= needsKind;
      if ("step" in line) Object.assign(line, traitsOf(line.what));
      this.#apply(needsKind ? { ...line, ...classify(line.what), ...{ isOld } } : line, text);
    }
    if (isOld) factsOf(this);
  }

  get isWorthRewriting(): boolean {
    return this.#forgottenLength > Math.max(MIN_FORGOTTEN_LENGTH, this.logLength);
  }

  get(step: number | undefined): Entry | undefined {
    return this.entries.get(step ?? -1);
  }

  /**
   * Returns what the history holds for a round, or without `round` for the code outside any round. For a finished
   * round, the result is empty.
   */
  partOf(round?: number): HistoryPart {
    return this.#parts.get(round) ?? new HistoryPart();
  }

  /** Whether a round has ended, and its steps have been dropped from the history. */
  isForgotten(round: number | undefined): boolean {
    return !this.#parts.has(round);
  }

  /** Whether a step was taken in this round, or in a round nested in it. */
  isIn(round: number, entry: Entry | undefined): boolean {
    return entry !== undefined && (entry.round === round || this.isIn(round, this.get(entry.round)));
  }

  start(start: Omit<StartLine, "step">): Entry {
    const step = this.#nextStep;
    this.add({ step, ...start });
    return this.get(step) as Entry;
  }

  end(entry: Entry, line: string): void {
    this.#unsaved.push(line);
    this.#end(entry, line);
  }

  add(line: LogLine): void {
    const text = JSON.stringify(line);
    this.#unsaved.push(text);
    this.#apply(line, text);
  }

  takeUnsaved(): string[] {
    return this.#unsaved.splice(0);
  }

  /** Returns the log's lines, saved or not, without those of finished rounds. */
  wholeLog(): string[] {
    const lines = [...this.#lines.values()];
    return this.entries.size < this.#nextStep ? [...lines, JSON.stringify({ next: this.#nextStep })] : lines;
  }

  /** Returns the whole log, which the caller must save instead of all that was saved before. */
  takeAll(): string[] {
    this.#unsaved = [];
    this.#forgottenLength = 0;
    return this.wholeLog();
  }

  /** Adds a line to the log in memory, and returns its position. */
  #keep(text: string, round: number | undefined): number {
    const at = this.#lineCount++;
    this.#lines.set(at, text);
    this.logLength += text.length;
    if (round !== undefined) this.partOf(round).lines.push(at);
    return at;
  }

  #drop(at: number | undefined): void {
    const { length } = this.#lines.get(at ?? -1) ?? "";
    this.#lines.delete(at ?? -1);
    this.logLength -= length;
    this.#forgottenLength += length;
  }

  #end(entry: Entry, line: string): void {
    entry.end = { line, at: this.#keep(line, ownerOf(entry)) };
    this.length += resultLength(entry);
    this.endsLocally = entry.local === true;
    this.#forget(this.get(entry.follows));
  }

  #apply(line: LogLine, text: string): void {
    if ("step" in line) return this.#start(line, text);
    if ("next" in line) {
      this.#nextStep = line.next;
    } else if ("open" in line || "alias" in line) {
      const entry = this.get("open" in line ? line.open : line.alias) as Entry;
      this.#keep(text, ownerOf(entry));
      if ("open" in line) Object.assign(entry, { end: undefined, unsent: !line.sent });
      else entry.aliases.push(line);
    } else if (!this.isForgotten(line.round)) {
      const { facts, clocks } = this.partOf(line.round);
      const at = this.#keep(text, line.round);
      if ("fact" in line) {
        this.#drop(facts.get(line.fact)?.at);
        facts.set(line.fact, { value: line.value, at });
      } else {
        const readings = clocks.get(line.clock) ?? [];
        for (const reading of line.readings) readings.push(reading);
        clocks.set(line.clock, readings);
      }
    }
  }

  #start(line: StartLine, text: string): void {
    const { counts, steps } = this.partOf(line.round);
    const count = counts.get(line.what) ?? 0;
    const before = this.get(line.after);
    counts.set(line.what, count + 1);
    if (line.follows !== undefined) this.#parts.set(line.step, new HistoryPart());
    const entry: Entry = Object.assign(line, {
      key: `${line.what}#${count}${line.round === undefined ? "" : ` in ${line.round}`}`,
      startedAt: this.#keep(text, ownerOf(line)),
      position: line.inserted ? Math.floor(before?.position ?? -1) + 0.5 : line.step,
      stretch: before && isPause(before) && !before.inserted ? before.step : (before?.stretch ?? -1),
      aliases: [],
    });
    this.entries.set(line.step, entry);
    this.#nextStep = line.step + 1;
    if (line.round !== undefined) steps.add(entry);
    if (line.parent === undefined) this.outerSize++;
    this.endsLocally &&= line.local === true;
  }

  /** Drops a step from the history. If the step is a checkpoint, the whole round that it began is dropped too. */
  #forget(entry: Entry | undefined): void {
    if (!entry) return;
    const round = this.#parts.get(entry.step);
    for (const inner of round?.steps ?? []) this.#forget(inner);
    for (const at of round?.lines ?? []) this.#drop(at);
    this.#parts.delete(entry.step);
    this.#parts.get(entry.round)?.steps.delete(entry);
    this.entries.delete(entry.step);
    this.length -= resultLength(entry);
    if (entry.parent === undefined) this.outerSize--;
    this.onForget(entry);
  }
}

/** Returns the round at whose end a step's lines are dropped. For a checkpoint, that is the round which it begins. */
const ownerOf = ({ step, follows, round }: StartLine): number | undefined => (follows === undefined ? round : step);

/** The length of a step's end line, not counting the old value ("~seen") that is recorded for an update of a store. */
function resultLength({ end }: Entry): number {
  const seenFrom = end?.line.lastIndexOf(',"~seen":') ?? 0;
  return seenFrom < 0 ? (end?.line.length ?? 0) : seenFrom;
}
