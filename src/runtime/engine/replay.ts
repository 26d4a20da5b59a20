import type { History } from "./history.ts";
import { type Entry, type Form, hasFailed, type Identity, isPause, outcomeOf } from "./log-lines.ts";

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
  /** An update has turned out to give another result than its record, so each is tried before it is matched. */
  probes?: boolean;
  /** Waits and reads that are known to have an exact match, so that no other may take them. */
  reserved: number[];
  /** What led to the rehearsal. */
  doubt?: Mismatch;
  /**
   * The record's last sleep, for which a shorter one has asked. That may be the same sleep made shorter, or one added
   * before it. So this pass has no effects, and only finds out whether the handler still comes to the sleep as it was.
   */
  seeks?: number;
  /** Sleeps that such a pass has not come to. */
  unfound?: number[];
}

export type Verdict = { is: "restart"; reading: Reading } | ({ is: "changed" } & Partial<Mismatch>);
export type Claim = { is: "recorded"; entry: Entry; isGuess?: boolean } | { is: "new" } | { is: "held" } | Verdict;

/** A step that differs on every pass would otherwise add one each time. */
const MAX_ALIASES = 8;
/** A pass that seeks a sleep gives up after so many new steps. */
const MAX_SOUGHT_STEPS = 100;

export const NEW = { is: "new" } as const;

const isWrite = (entry: Entry): boolean => entry.kind === "write" && !hasFailed(entry);
const placeOf = ({ place, what }: Identity): string => place ?? what;
const tableOf = ({ place }: Identity): string | undefined => place?.split(" ").at(-1);
const isForm = (one: Form, other: Form): boolean => one.what === other.what && one.digest === other.digest;
const isBeside = (one: Identity, other: Identity): boolean => one.parent === other.parent && one.round === other.round;
const formTest =
  (step: Identity) =>
  (entry: Entry): boolean =>
    isBeside(entry, step) && (isForm(entry, step) || entry.aliases.some((form) => isForm(form, step)));
export const describe = ({ what, place, digest }: Identity): string => `${place ?? what}${digest && ` (${digest})`}`;

export function describeMismatch({ recorded, found = "no such step" }: Partial<Mismatch>): string {
  return `Recorded: ${recorded}. Found: ${found === recorded ? "the same write, but beyond a sleep or a wait" : found}.`;
}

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
  protected readonly unclaimed: Set<Entry>;
  /** The recorded entries by the step that they are inside. */
  readonly #inside: Map<number | undefined, Entry[]>;
  /** The recorded entries that are not where the log has them. */
  readonly #inserted: Entry[];
  /** The names of the recorded writes. */
  readonly #written: Set<string>;
  /** Entries that a step has claimed, and whose results the handler has yet to be given. */
  readonly #awaited = new Set<Entry>();
  /** Entries that were claimed by a step of another form, with that form. */
  readonly #guessed = new Map<Entry, Form>();
  /** Writes that the run has slept on without. */
  #passed: Entry[] = [];
  /** The steps of earlier tries of work that differs from try to try. Only the very same write takes one. */
  readonly #spare = new Set<Entry>();
  /** The place in the log of the last end that the handler was given. */
  #cursor = -1;
  #last = -1;
  /** The latest deadline of the inserted sleeps that the handler has come out of. */
  #sleptUntil = 0;
  #hasAdded = false;
  #newSteps = 0;

  constructor(history: History, reading: Reading) {
    this.#history = history;
    this.#reading = reading;
    const entries = [...history.entries.values()];
    this.unclaimed = new Set(entries);
    this.#inside = Map.groupBy(
      entries.filter(({ parent }) => parent !== undefined),
      ({ parent }) => parent,
    );
    this.#inserted = entries.filter(({ inserted }) => inserted);
    this.#written = new Set(
      entries.filter(({ kind }) => kind === "write" || kind === "effect").map(({ what }) => what),
    );
  }

  /** Whether the pass only finds out how the next one is to read the record. */
  get isTrial(): boolean {
    return this.#reading.mode === "rehearsal" || this.#reading.seeks !== undefined;
  }

  /** Whether the pass has no effects, and gives the handler stand-ins for the results of new changes. */
  get isRehearsal(): boolean {
    return this.isTrial;
  }

  /** Whether the pass gives the handler stand-ins for Discord's answers to new questions too. */
  get isOffline(): boolean {
    return false;
  }

  /** Whether an earlier pass got further than this one has. */
  get isBehind(): boolean {
    return this.#find((entry) => this.#isAhead(entry)) !== undefined;
  }

  /** The step whose result the handler was last given. */
  get last(): Entry | undefined {
    return this.#history.get(this.#last);
  }

  /** When the next recorded sleep or wait began, if this pass has yet to reach one. Inserted sleeps move that time on. */
  get nextPauseBegan(): number | undefined {
    const pause = this.#pauseAhead;
    return pause && Math.max(deadlineOf(pause) - Number(pause.digest), this.#sleptUntil);
  }

  /** Whether an earlier pass opened this wait, which this one may yet reach. */
  expects(step: number): boolean {
    return this.unclaimed.has(this.#history.get(step) as Entry);
  }

  /** The next recorded entry of this name that no step has claimed. */
  peek({ what, round }: Pick<Identity, "what" | "round">): Entry | undefined {
    const isRecorded = this.#history.partOf(round).counts.has(what);
    return isRecorded ? this.#find((entry) => entry.what === what && entry.round === round) : undefined;
  }

  /** Whether the handler has taken each recorded step that began before this entry. */
  hasReached({ startedAt }: Entry): boolean {
    const first = this.#find(
      (entry) => entry.startedAt >= startedAt || (entry.kind !== "hint" && this.#isAhead(entry)),
    );
    return first === undefined || first.startedAt >= startedAt;
  }

  /** The value that the next recorded write to a place saw, if that is an update before the next sleep. */
  seenAhead(place: string): string | null | undefined {
    const write = this.#written.has(place) ? this.#find((entry) => entry.what === place) : undefined;
    return write && this.#isDue(write) ? outcomeOf(write)["~seen"] : undefined;
  }

  /** An update has given another result on the value that it saw. One function can make different writes, through its closure. */
  misfit(): Verdict | undefined {
    return this.#reading.probes ? undefined : { is: "restart", reading: { ...this.#reading, probes: true } };
  }

  /**
   * The work inside a step begins anew, and need not take the steps that it took before. The function that this returns
   * gives the earlier writes that it has not come to again.
   */
  beginAnew(step: number | undefined): () => Entry[] {
    const within = (outer: number | undefined): Entry[] =>
      (this.#inside.get(outer) ?? []).flatMap((inner) => [inner, ...within(inner.step)]);
    const writes = within(step).filter((entry) => this.unclaimed.delete(entry) && isWrite(entry));
    for (const entry of writes) this.#spare.add(entry);
    return () => writes.filter((entry) => this.#spare.delete(entry));
  }

  /** For an update, `fits` tries it on a recorded one's value, and tells whether it gives the same result. */
  claim(step: Identity, fits?: (entry: Entry) => boolean): Claim {
    const hasForm = formTest(step);
    const spare = [...this.#spare].find((entry) => hasForm(entry) && (fits?.(entry) ?? true));
    if (spare && this.#spare.delete(spare)) return this.#take(spare);
    const probe = this.#reading.probes ? fits : undefined;
    const exact = this.exactMatch(step, probe);
    // A read that was recorded behind a sleep or a write may belong to a later step of the same form, so it is only a guess.
    const isEarlyRead =
      exact !== undefined && step.kind === "read" && (!this.#isDue(exact) || this.#followsWrite(exact));
    if (exact && !(isEarlyRead && this.#reading.reserved.includes(exact.step))) {
      if (isEarlyRead) this.#guessed.set(exact, { what: step.what, digest: step.digest });
      return this.#take(exact);
    }

    const isTwin = (entry: Entry): boolean =>
      hasForm(entry) && (!probe || (entry.stretch === this.stretch && probe(entry)));
    const twin = [...this.#guessed.keys()].find(isTwin) ?? this.#passed.find(hasForm);
    if (twin && step.kind === "write") return this.#doubt(twin, step);
    if (twin && step.kind !== "effect")
      return { is: "restart", reading: { ...this.#reading, reserved: [...this.#reading.reserved, twin.step] } };

    const similar = this.#next((entry) => this.#mayStandFor(step, entry));
    if (similar && this.#isWorthSeeking(similar, step)) {
      const { reserved } = this.#reading;
      return {
        is: "restart",
        reading: { ...this.#reading, reserved: [...reserved, similar.step], seeks: similar.step },
      };
    }
    if (similar) {
      this.#guessed.set(similar, { what: step.what, digest: step.digest });
      return this.#take(similar, true);
    }
    const rival = step.kind === "write" && this.#rivalOf(step);
    return rival ? this.#doubt(rival, step) : NEW;
  }

  protected exactMatch(step: Identity, probe: ((entry: Entry) => boolean) | undefined): Entry | undefined {
    const hasForm = formTest(step);
    if (step.kind !== "write") return this.#next(hasForm);
    const probes = probe && this.#find((entry) => hasForm(entry) && this.#isDue(entry));
    return this.#find((entry) => hasForm(entry) && (!probes || (this.#isDue(entry) && probe(entry))));
  }

  start(step: Identity): Entry {
    const { isBehind } = this;
    // Guesses that have held are kept, or on a later pass the steps that made them would take this one.
    for (const [entry, form] of this.#guessed) {
      const { step: alias, aliases } = entry;
      const isWanted =
        isForm(form, step) || (!isBehind && aliases.length < MAX_ALIASES && entry.stretch !== this.stretch);
      if (isWanted && ![entry, ...aliases].some((known) => isForm(known, form))) this.#history.add({ alias, ...form });
    }
    this.#newSteps++;
    this.#hasAdded ||= step.kind === "write";
    return this.#history.start({ ...step, after: this.#last, inserted: isBehind || undefined });
  }

  /** The handler is given the entry's result. */
  release(entry: Entry, aside = false): void {
    const isInside = ({ parent }: Entry): boolean =>
      parent !== undefined && (parent === entry.step || isInside(this.#history.get(parent) as Entry));
    const { last } = this;
    this.#awaited.delete(entry);
    if (!aside) this.#last = entry.step;
    else if (last && isInside(last)) this.#last = entry.after;
    if (!entry.inserted && !this.#guessed.has(entry)) this.#cursor = Math.max(this.#cursor, entry.end?.at ?? -1);
    if (isPause(entry) && !entry.inserted) this.stretch = entry.step;
    if (entry.sleeps && entry.inserted) this.#sleptUntil = Math.max(this.#sleptUntil, deadlineOf(entry));

    this.#skipInside(entry);
    for (const other of entry.kind === "wait" ? this.#mayBeBehind(entry) : []) {
      if (!isOvertaken(other, entry) || this.#isStillToCome(other)) continue;
      if (this.unclaimed.delete(other) && isWrite(other)) this.#passed.push(other);
    }
  }

  /** A round is over, and the next step follows from the step that began its `ctx.each`. */
  returnTo(start: Entry): void {
    this.#last = start.step;
    this.stretch = start.stretch;
  }

  /** The history has forgotten a step. To a rehearsal, a write that was left out still counts as missing. */
  forget(entry: Entry): void {
    if (this.#reading.mode === "rehearsal") return;
    this.unclaimed.delete(entry);
    this.#guessed.delete(entry);
    this.#passed = this.#passed.filter((other) => other !== entry);
  }

  /** The handler goes on from this place in the log, without the steps before it. */
  skipOver(at: number): void {
    this.#cursor = Math.max(this.#cursor, at);
  }

  /** How a rehearsal has come out, if it has. With `isOver`, the handler will take no more steps. */
  rehearsed(isOver: boolean): Verdict | undefined {
    const sought = this.#history.get(this.#reading.seeks);
    if (sought && this.#awaited.has(sought)) return this.#endSeeking(true);
    if (sought && (isOver || this.#isOutlasted(sought) || this.#newSteps > MAX_SOUGHT_STEPS))
      return this.#endSeeking(false);
    if (this.#reading.mode !== "rehearsal") return undefined;
    const missing = this.#passed[0] ?? this.#find((entry) => isWrite(entry) && entry.parent === undefined);
    if (!missing) return { is: "restart", reading: { ...this.#reading, mode: "adding" } };
    if (isOver || this.#passed.length > 0) return this.#refuse(missing);
    return undefined;
  }

  /** A handler that has returned short of its sleep, with nothing new done, has not finished what it began. */
  returned(): Verdict | undefined {
    const pause = this.#hasAdded ? undefined : this.#pauseAhead;
    const isAstray = this.#last < 0 || this.#guessed.size > 0 || this.#passed.length > 0 || this.#find(isWrite);
    return pause && isAstray ? { is: "changed", recorded: describe(pause), found: "the handler's end" } : undefined;
  }

  #skipInside({ step }: Entry): void {
    for (const inner of this.#inside.get(step) ?? []) {
      this.unclaimed.delete(inner);
      this.#skipInside(inner);
    }
  }

  /** The unclaimed entries that a wait can have overtaken. To try them all at each wait would make a replay quadratic. */
  *#mayBeBehind(wait: Entry): Iterable<Entry> {
    for (const entry of this.unclaimed) {
      if (entry.step > wait.step && !wait.inserted) break;
      yield entry;
    }
    yield* this.#inserted;
  }

  get #pauseAhead(): Entry | undefined {
    return this.#find((entry) => isPause(entry) && this.#isAhead(entry));
  }

  #isAhead(entry: Entry): boolean {
    return entry.parent === undefined && entry.startedAt > this.#cursor && !this.#isOutlasted(entry);
  }

  /** A deploy has probably replaced a recorded sleep that was over before an inserted one, so only its own form takes it. */
  #isOutlasted(entry: Entry): boolean {
    return entry.sleeps === true && deadlineOf(entry) < this.#sleptUntil;
  }

  /**
   * An inserted step counts as standing just behind the step that it follows. If that step is still being awaited, a wait
   * in another branch of the handler can end first, and the inserted step must then stay open for its own branch.
   */
  #isStillToCome({ inserted, after }: Entry): boolean {
    const before = this.#history.get(after);
    if (!inserted || !before) return false;
    return this.#awaited.has(before) || (this.unclaimed.has(before) && this.#isStillToCome(before));
  }

  /** Whether no recorded sleep or wait lies between the handler and the entry. */
  #isDue({ stretch }: Entry): boolean {
    const pause = this.#history.get(stretch);
    return !(pause && this.unclaimed.has(pause) && this.#isAhead(pause));
  }

  /** Whether the handler took this entry in consequence of a recorded write that this pass has yet to come to. */
  #followsWrite({ after }: Entry): boolean {
    let before = this.#history.get(after);
    while (before && this.unclaimed.has(before) && !isWrite(before)) before = this.#history.get(before.after);
    return before !== undefined && this.unclaimed.has(before);
  }

  #mayStandFor(step: Identity, entry: Entry): boolean {
    if (entry.kind !== step.kind || !isBeside(entry, step) || placeOf(entry) !== placeOf(step)) return false;
    if (!this.#isDue(entry) || this.#reading.reserved.includes(entry.step)) return false;
    if (step.kind === "effect") return true;
    if (step.kind === "wait") return !this.#hasAdded && !this.#isOutlasted(entry) && !this.#writeBefore(entry);
    // A changed query is made anew, unless it would see what the run went on to write to its table.
    if (step.kind !== "write")
      return !!step.place && !!this.#find((write) => isWrite(write) && tableOf(write) === tableOf(step));
    // It may differ only because added or removed draws have moved the others, or be an update with no value to see.
    const hasMoved = entry.draws !== undefined && entry.draws !== step.draws;
    const isBlind = step.data !== undefined && entry.data === undefined && !entry.isOld;
    return this.#reading.mode === "lenient" && !hasMoved && !isBlind;
  }

  #isWorthSeeking(entry: Entry, step: Identity): boolean {
    const isShorter = entry.sleeps && Number(step.digest) < Number(entry.digest);
    if (!isShorter || this.isTrial || this.#reading.unfound?.includes(entry.step)) return false;
    return !this.#find((other) => isPause(other) && other.startedAt > entry.startedAt);
  }

  #endSeeking(isFound: boolean): Verdict {
    const { seeks = -1, reserved, unfound = [], probes } = this.#reading;
    const outcome = isFound
      ? { reserved, unfound }
      : { reserved: reserved.filter((step) => step !== seeks), unfound: [...unfound, seeks] };
    return { is: "restart", reading: { mode: "lenient", probes, ...outcome } };
  }

  /** While a sleep is being sought, this shows only that the sleep is not to be found. */
  #changed(mismatch: Partial<Mismatch>): Verdict {
    return this.#reading.seeks === undefined ? { is: "changed", ...mismatch } : this.#endSeeking(false);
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
    if (this.#reading.mode !== "lenient" || step.parent !== undefined) return this.#changed(doubt);
    return { is: "restart", reading: { ...this.#reading, mode: "rehearsal", doubt } };
  }

  #refuse(missing: Entry): Verdict {
    return this.#changed({ ...this.#reading.doubt, recorded: describe(missing) });
  }

  #take(entry: Entry, isGuess = false): Claim {
    const missing = this.#reading.mode === "rehearsal" && entry.kind === "wait" && this.#writeBefore(entry);
    this.unclaimed.delete(entry);
    this.#awaited.add(entry);
    return missing ? this.#refuse(missing) : { is: "recorded", entry, isGuess };
  }

  #writeBefore({ position }: Entry): Entry | undefined {
    return this.#find((entry) => isWrite(entry) && entry.parent === undefined && entry.position < position);
  }

  #find(test: (entry: Entry) => boolean): Entry | undefined {
    for (const entry of this.unclaimed) if (test(entry)) return entry;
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
  const areSleeps = step.sleeps === true && wait.sleeps === true;
  return areSleeps && !step.end && deadlineOf(step) < deadlineOf(wait);
}
