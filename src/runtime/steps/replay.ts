import { type Entry, type Form, type History, hasFailed, type Identity, isPause } from "./history.ts";

/** A recorded step that the handler did not take, and what it did instead. */
export interface Mismatch {
  recorded: string;
  found: string;
}

/**
 * How a pass reads the record. It begins `lenient`. If it comes to a write that may be new or may be an old one in
 * another form, a `rehearsal` finds out, with no effects, whether every recorded write is still there as it was.
 * If so, the next pass is `adding`, and makes the new ones.
 */
export interface Reading {
  mode: "lenient" | "rehearsal" | "adding";
  /** Waits that are known to have an exact match, so that no other may take them. */
  reserved: number[];
  /** What led to the rehearsal. */
  doubt?: Mismatch;
}

export type Verdict = { is: "restart"; reading: Reading } | ({ is: "changed" } & Partial<Mismatch>);
export type Claim = { is: "recorded"; entry: Entry } | { is: "new" } | Verdict;

const NEW = { is: "new" } as const;

const isWrite = (entry: Entry): boolean => entry.kind === "write" && !hasFailed(entry);
const placeOf = ({ place, what }: Identity): string => place ?? what;
const isForm = (one: Form, other: Form): boolean => one.what === other.what && one.digest === other.digest;
const describe = ({ what, place, digest }: Identity): string => `${place ?? what}${digest && ` (${digest})`}`;

/**
 * Matches the steps that one pass takes with those of the record. With the same code, each finds its own. Otherwise:
 * a write to the same place as a recorded one counts as that one, and any other write among the recorded steps is
 * made only if every recorded write is still there, unchanged.
 */
export class Replay {
  /** The last recorded sleep or wait whose result the handler has been given, or -1. */
  stretch = -1;
  readonly #history: History;
  readonly #reading: Reading;
  /** In the order of the log. */
  readonly #unclaimed: Set<Entry>;
  /** Entries that were claimed by a step of another form, with that form. */
  readonly #guessed = new Map<Entry, Form>();
  /** Writes that the run has slept on without. */
  readonly #passed: Entry[] = [];
  /** The place in the log of the last end that the handler was given. */
  #cursor = -1;
  #last = -1;
  #hasAdded = false;

  constructor(history: History, reading: Reading) {
    this.#history = history;
    this.#reading = reading;
    this.#unclaimed = new Set(history.entries);
  }

  get isRehearsal(): boolean {
    return this.#reading.mode === "rehearsal";
  }

  /** Whether an earlier pass got further than this one has. */
  get isBehind(): boolean {
    return this.#find((entry) => this.#isAhead(entry)) !== undefined;
  }

  /** The step whose result the handler was last given. */
  get last(): Entry | undefined {
    return this.#history.entries[this.#last];
  }

  /** When the next recorded sleep or wait began, if this pass has yet to reach one. */
  get nextPauseBegan(): number | undefined {
    const pause = this.#pauseAhead;
    return pause && deadlineOf(pause) - Number(pause.digest);
  }

  /** Whether an earlier pass opened this wait, which this one may yet reach. */
  expects(step: number): boolean {
    return this.#unclaimed.has(this.#history.entries[step] as Entry);
  }

  claim(step: Identity): Claim {
    const isSame = (entry: Entry): boolean =>
      entry.parent === step.parent && (isForm(entry, step) || entry.aliases.some((form) => isForm(form, step)));
    const exact = step.kind === "write" ? this.#find(isSame) : this.#next(isSame);
    if (exact) return this.#take(exact);
    if (step.kind === "read" || step.kind === "hint") return NEW;

    const twin = [...this.#guessed.keys(), ...this.#passed].find(isSame);
    if (twin && step.kind === "write") return this.#doubt(twin, step);
    if (twin && step.kind === "wait")
      return { is: "restart", reading: { ...this.#reading, reserved: [...this.#reading.reserved, twin.step] } };

    const similar = this.#next((entry) => this.#mayStandFor(step, entry));
    if (similar) {
      this.#guessed.set(similar, { what: step.what, digest: step.digest });
      return this.#take(similar);
    }
    const rival = step.kind === "write" && this.#rivalOf(step);
    return rival ? this.#doubt(rival, step) : NEW;
  }

  start(step: Identity): Entry {
    // Or on the next pass, the steps that stood for those would take this one.
    for (const [{ step: alias, aliases }, form] of this.#guessed)
      if (isForm(form, step) && !aliases.some((known) => isForm(known, form))) this.#history.add({ alias, ...form });
    this.#hasAdded ||= step.kind === "write";
    return this.#history.start({ ...step, after: this.#last, inserted: this.isBehind || undefined });
  }

  /** The handler is given the entry's result. */
  release(entry: Entry, aside = false): void {
    const { entries } = this.#history;
    const isInside = ({ parent }: Entry): boolean =>
      parent !== undefined && (parent === entry.step || isInside(entries[parent] as Entry));
    const { last } = this;
    if (!aside) this.#last = entry.step;
    else if (last && isInside(last)) this.#last = entry.after;
    if (!entry.inserted && !this.#guessed.has(entry)) this.skipTo(entry.end?.at ?? -1);
    if (isPause(entry) && !entry.inserted) this.stretch = entry.step;

    for (const other of this.#unclaimed) {
      if (isInside(other)) this.#unclaimed.delete(other);
      else if (entry.kind === "wait" && isOvertaken(other, entry)) {
        this.#unclaimed.delete(other);
        if (isWrite(other)) this.#passed.push(other);
      }
    }
  }

  /** The handler has come as far as this place in the log. */
  skipTo(at: number): void {
    this.#cursor = Math.max(this.#cursor, at);
  }

  /** How a rehearsal has come out, if it has. With `isOver`, the handler will take no more steps. */
  rehearsed(isOver: boolean): Verdict | undefined {
    const missing = this.#passed[0] ?? this.#find((entry) => isWrite(entry) && entry.parent === undefined);
    if (!missing) return { is: "restart", reading: { ...this.#reading, mode: "adding" } };
    if (isOver || this.#passed.length > 0) return this.#refuse(missing);
    return undefined;
  }

  /** A handler that has returned short of its sleep, with nothing new done, has not finished what it began. */
  returned(): Verdict | undefined {
    const pause = this.#hasAdded ? undefined : this.#pauseAhead;
    const isAstray = this.#guessed.size > 0 || this.#passed.length > 0 || this.#find(isWrite);
    return pause && isAstray ? { is: "changed", recorded: describe(pause), found: "the handler's end" } : undefined;
  }

  get #pauseAhead(): Entry | undefined {
    return this.#find((entry) => isPause(entry) && this.#isAhead(entry));
  }

  #isAhead({ startedAt, parent }: Entry): boolean {
    return parent === undefined && startedAt > this.#cursor;
  }

  #mayStandFor(step: Identity, entry: Entry): boolean {
    if (entry.kind !== step.kind || entry.parent !== step.parent || placeOf(entry) !== placeOf(step)) return false;
    const pause = this.#history.entries[entry.stretch];
    if (pause && this.#unclaimed.has(pause) && this.#isAhead(pause)) return false;
    if (step.kind === "wait")
      return !this.#hasAdded && !this.#reading.reserved.includes(entry.step) && !this.#writeBefore(entry);
    return step.kind === "effect" || this.#reading.mode === "lenient";
  }

  /** A recorded write of which this one, which matches none, could be another form. */
  #rivalOf(step: Identity): Entry | undefined {
    if (this.#reading.mode !== "lenient") return this.#passed[0];
    const guessed = [...this.#guessed.keys()].filter(isWrite);
    const isHere = (entry: Entry): boolean => !entry.message && placeOf(entry) === placeOf(step);
    return (
      this.#find((entry) => isWrite(entry) && entry.parent === step.parent) ??
      this.#passed.find(isHere) ??
      guessed.find((entry) => isHere(entry) && entry.stretch === this.stretch) ??
      (this.#pauseAhead && (this.#passed[0] ?? guessed[0]))
    );
  }

  #doubt(recorded: Entry, step: Identity): Verdict {
    const doubt = { recorded: describe(recorded), found: describe(step) };
    // What is inside a step is not run in a rehearsal.
    if (this.#reading.mode !== "lenient" || step.parent !== undefined) return { is: "changed", ...doubt };
    return { is: "restart", reading: { ...this.#reading, mode: "rehearsal", doubt } };
  }

  #refuse(missing: Entry): Verdict {
    return { is: "changed", ...this.#reading.doubt, recorded: describe(missing) };
  }

  #take(entry: Entry): Claim {
    const missing = this.isRehearsal && entry.kind === "wait" && this.#writeBefore(entry);
    this.#unclaimed.delete(entry);
    return missing ? this.#refuse(missing) : { is: "recorded", entry };
  }

  #writeBefore({ position }: Entry): Entry | undefined {
    return this.#find((entry) => isWrite(entry) && entry.parent === undefined && entry.position < position);
  }

  #find(test: (entry: Entry) => boolean): Entry | undefined {
    for (const entry of this.#unclaimed) if (test(entry)) return entry;
    return undefined;
  }

  /** One wait looks like the next, so it is the one that follows the last result which holds the right answer. */
  #next(test: (entry: Entry) => boolean): Entry | undefined {
    return this.#find((entry) => entry.startedAt > this.#cursor && test(entry)) ?? this.#find(test);
  }
}

const deadlineOf = ({ data }: Entry): number => (data as { deadline: number }).deadline;

/** Whether a step that the handler has not taken is behind it for good, now that `wait` is over. */
function isOvertaken(step: Entry, wait: Entry): boolean {
  if (!wait.inserted) return step.position < wait.position;
  return (
    isPause(wait) && step.what === "sleep" && !step.end && deadlineOf(step) < deadlineOf(wait) && wait.what === "sleep"
  );
}
