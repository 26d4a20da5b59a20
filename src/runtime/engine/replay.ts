import type { History } from "./history.ts";
import { type Entry, type Form, hasFailed, type Identity, isPause, outcomeOf } from "./log-lines.ts";

/** A recorded step that the handler did not take, and what it did instead. */
export interface Mismatch {
  recorded: string;
  found: string;
}

/**
 * How a pass matches its steps with the record. A run's first pass is `lenient`, and may guess. If that pass comes to a
 * write that could be new or could be a recorded write in another form, the run restarts as a `rehearsal`. That finds
 * out, with no effects, whether the handler still makes every recorded write unchanged. If it does, the run restarts as
 * `adding`, and makes the new writes.
 */
export interface ReplayPlan {
  mode: "lenient" | "rehearsal" | "adding";
  /**
   * Whether each update is tried on the recorded value before it is matched. This is set once an update has given
   * another result than its record.
   */
  probes?: boolean;
  /** The numbers of recorded steps that are known to have an exact match, so that no other step may guess them. */
  reserved: number[];
  /** The mismatch that led to the rehearsal. */
  doubt?: Mismatch;
  /**
   * The number of the record's last sleep, if the handler has asked for a shorter sleep there. The shorter sleep may
   * replace the recorded one, or may have been added before it. So this pass has no effects, and only finds out whether
   * the handler still comes to the recorded sleep.
   */
  seeks?: number;
  /** The numbers of the sleeps that were sought and not found. */
  unfound?: number[];
}

/** Why a pass cannot go on: the run must restart with another plan, or its handler does not fit the record. */
export type ReplayVerdict = { is: "restart"; plan: ReplayPlan } | ({ is: "changed" } & Partial<Mismatch>);
/** The result of matching a step. A step that is `held` never ends, which only `StrictReplay` asks for. */
export type StepMatch =
  { is: "recorded"; entry: Entry; isGuess?: boolean } | { is: "new" } | { is: "held" } | ReplayVerdict;

/** The maximum number of aliases of one entry. A step that differs on every pass would otherwise add one each time. */
const MAX_ALIASES = 8;
/** The number of new steps after which a pass that seeks a sleep gives up. */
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
 * Matches the steps that one pass takes with the recorded entries. With unchanged code, each step finds its own entry.
 * After a deploy, a write to the same place as a recorded write counts as that write. Any other write among the
 * recorded steps is made only if the handler still makes every recorded write unchanged. "Matching" in docs/engine.md
 * has all the rules.
 */
export class Replay {
  /** The last recorded sleep or wait whose result the handler has been given, or -1. */
  stretch = -1;
  readonly #history: History;
  readonly #plan: ReplayPlan;
  /** The recorded entries that no step has claimed yet, in the order of the log. */
  protected readonly unclaimed: Set<Entry>;
  /** The nested entries, by the number of the step that encloses them. */
  readonly #inside: Map<number | undefined, Entry[]>;
  /** The entries that newer code inserted, and which the handler therefore takes earlier than the log has them. */
  readonly #inserted: Entry[];
  /** The names of the recorded writes and effects. */
  readonly #written: Set<string>;
  /** Entries that a step has claimed, and whose results the handler has yet to be given. */
  readonly #awaited = new Set<Entry>();
  /** Entries that were claimed by a step of another form, with that form. */
  readonly #guessed = new Map<Entry, Form>();
  /** The recorded writes that the handler has slept past without making them. */
  #passed: Entry[] = [];
  /**
   * The writes of earlier tries of work that differs from try to try (see `beginAnew`). Only an identical write can
   * claim one.
   */
  readonly #spare = new Set<Entry>();
  /** The position in the log of the latest end line whose result the handler has been given. */
  #cursor = -1;
  #last = -1;
  /** The latest deadline of the inserted sleeps that the handler has come out of. */
  #sleptUntil = 0;
  #hasAdded = false;
  #newSteps = 0;

  constructor(history: History, plan: ReplayPlan) {
    this.#history = history;
    this.#plan = plan;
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

  /** Whether this pass only finds out which plan the next pass is to follow. */
  get isTrial(): boolean {
    return this.#plan.mode === "rehearsal" || this.#plan.seeks !== undefined;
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

  /**
   * When the next recorded sleep or wait began, if this pass has yet to reach one. An inserted sleep that ended later
   * moves the time to its own deadline.
   */
  get nextPauseBegan(): number | undefined {
    const pause = this.#pauseAhead;
    return pause && Math.max(deadlineOf(pause) - Number(pause.digest), this.#sleptUntil);
  }

  /** Whether an earlier pass opened this wait, which this one may yet reach. */
  expects(step: number): boolean {
    return this.unclaimed.has(this.#history.get(step) as Entry);
  }

  /** Returns the first unclaimed entry of this name in the round, without claiming it. */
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

  /**
   * Returns the stored value that the next recorded write to a place saw, if that write is an update before the next
   * sleep.
   */
  seenAhead(place: string): string | null | undefined {
    const write = this.#written.has(place) ? this.#find((entry) => entry.what === place) : undefined;
    return write && this.#isDue(write) ? outcomeOf(write)["~seen"] : undefined;
  }

  /**
   * Is called when an update gives another result on its recorded value. It may then have been matched with the wrong
   * entry, since one function can make different writes through its closure. So the run restarts once, with `probes`.
   */
  misfit(): ReplayVerdict | undefined {
    return this.#plan.probes ? undefined : { is: "restart", plan: { ...this.#plan, probes: true } };
  }

  /**
   * Says that the work inside a step starts again, and need not take the steps that it took before. Returns a function
   * that lists the earlier writes which the new try has not repeated.
   */
  beginAnew(step: number | undefined): () => Entry[] {
    const within = (outer: number | undefined): Entry[] =>
      (this.#inside.get(outer) ?? []).flatMap((inner) => [inner, ...within(inner.step)]);
    const writes = within(step).filter((entry) => this.unclaimed.delete(entry) && isWrite(entry));
    for (const entry of writes) this.#spare.add(entry);
    return () => writes.filter((entry) => this.#spare.delete(entry));
  }

  /**
   * Matches a step with the record. For an update, `fits` tries the update on the value that an entry saw, and returns
   * whether the result is the recorded one.
   */
  claim(step: Identity, fits?: (entry: Entry) => boolean): StepMatch {
    const hasForm = formTest(step);
    const spare = [...this.#spare].find((entry) => hasForm(entry) && (fits?.(entry) ?? true));
    if (spare && this.#spare.delete(spare)) return this.#take(spare);
    const probe = this.#plan.probes ? fits : undefined;
    const exact = this.exactMatch(step, probe);
    // A read that was recorded after a sleep or a write which is still ahead may belong to a later step of the same
    // form. Such a match therefore counts only as a guess.
    const isEarlyRead =
      exact !== undefined && step.kind === "read" && (!this.#isDue(exact) || this.#followsWrite(exact));
    if (exact && !(isEarlyRead && this.#plan.reserved.includes(exact.step))) {
      if (isEarlyRead) this.#guessed.set(exact, { what: step.what, digest: step.digest });
      return this.#take(exact);
    }

    // If an entry of this very form was guessed by another step or slept past, that earlier decision was wrong.
    const isTwin = (entry: Entry): boolean =>
      hasForm(entry) && (!probe || (entry.stretch === this.stretch && probe(entry)));
    const twin = [...this.#guessed.keys()].find(isTwin) ?? this.#passed.find(hasForm);
    if (twin && step.kind === "write") return this.#doubt(twin, step);
    if (twin && step.kind !== "effect")
      return { is: "restart", plan: { ...this.#plan, reserved: [...this.#plan.reserved, twin.step] } };

    const similar = this.#next((entry) => this.#mayStandFor(step, entry));
    if (similar && this.#isWorthSeeking(similar, step)) {
      const { reserved } = this.#plan;
      return {
        is: "restart",
        plan: { ...this.#plan, reserved: [...reserved, similar.step], seeks: similar.step },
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

  /** Adds a new step to the history. The step is marked as inserted if recorded steps are still ahead. */
  start(step: Identity): Entry {
    const { isBehind } = this;
    // Guesses that have held are recorded as aliases. Otherwise, on a later pass, the steps that made those guesses
    // would claim this new entry.
    for (const [entry, form] of this.#guessed) {
      const { step: alias, aliases } = entry;
      const hasHeld = !isBehind && entry.stretch !== this.stretch;
      const isWanted = isForm(form, step) || (hasHeld && aliases.length < MAX_ALIASES);
      if (isWanted && ![entry, ...aliases].some((known) => isForm(known, form))) this.#history.add({ alias, ...form });
    }
    this.#newSteps++;
    this.#hasAdded ||= step.kind === "write";
    return this.#history.start({ ...step, after: this.#last, inserted: isBehind || undefined });
  }

  /**
   * Is called when the handler is given the entry's result. The end of a wait also drops the unclaimed entries that the
   * wait has overtaken.
   */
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

  /** Is called when a round is over, so that the next step counts as following the step that began the `ctx.each`. */
  returnTo(start: Entry): void {
    this.#last = start.step;
    this.stretch = start.stretch;
  }

  /**
   * Is called when the history has forgotten a step. A rehearsal keeps the entry, so that a write which the handler
   * left out still counts as missing.
   */
  forget(entry: Entry): void {
    if (this.#plan.mode === "rehearsal") return;
    this.unclaimed.delete(entry);
    this.#guessed.delete(entry);
    this.#passed = this.#passed.filter((other) => other !== entry);
  }

  /** Says that the handler goes on from this position in the log, without the steps before it. */
  skipOver(at: number): void {
    this.#cursor = Math.max(this.#cursor, at);
  }

  /** Returns the verdict of a trial pass, once there is one. `isOver` says that the handler will take no more steps. */
  rehearsed(isOver: boolean): ReplayVerdict | undefined {
    const sought = this.#history.get(this.#plan.seeks);
    if (sought && this.#awaited.has(sought)) return this.#endSeeking(true);
    if (sought && (isOver || this.#isOutlasted(sought) || this.#newSteps > MAX_SOUGHT_STEPS))
      return this.#endSeeking(false);
    if (this.#plan.mode !== "rehearsal") return undefined;
    const missing = this.#passed[0] ?? this.#find((entry) => isWrite(entry) && entry.parent === undefined);
    if (!missing) return { is: "restart", plan: { ...this.#plan, mode: "adding" } };
    if (isOver || this.#passed.length > 0) return this.#refuse(missing);
    return undefined;
  }

  /**
   * Is called when the handler has returned. If it returned before a recorded sleep, made no new write, and strayed
   * from the record on the way, it has not finished what it began. The verdict is then `changed`.
   */
  returned(): ReplayVerdict | undefined {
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

  /**
   * Yields the unclaimed entries that a wait can have overtaken. Testing every entry at each wait would make a replay
   * quadratic.
   */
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

  /** Whether an entry is an outermost step that began after the last result that the handler was given. */
  #isAhead(entry: Entry): boolean {
    return entry.parent === undefined && entry.startedAt > this.#cursor && !this.#isOutlasted(entry);
  }

  /**
   * Whether a recorded sleep was over before an inserted sleep. A deploy has then probably replaced the recorded sleep,
   * so only a step of exactly its form may claim it.
   */
  #isOutlasted(entry: Entry): boolean {
    return entry.sleeps === true && deadlineOf(entry) < this.#sleptUntil;
  }

  /**
   * Whether the handler may yet take an inserted entry. Such an entry counts as standing just after the step that it
   * follows. If that step is still being awaited, a wait in another branch of the handler can end first, and the entry
   * must then stay unclaimed for its own branch.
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

  /** Whether a step without an exact match may claim this entry as a guess. */
  #mayStandFor(step: Identity, entry: Entry): boolean {
    if (entry.kind !== step.kind || !isBeside(entry, step) || placeOf(entry) !== placeOf(step)) return false;
    if (!this.#isDue(entry) || this.#plan.reserved.includes(entry.step)) return false;
    if (step.kind === "effect") return true;
    if (step.kind === "wait") return !this.#hasAdded && !this.#isOutlasted(entry) && !this.#writeBefore(entry);
    // A changed query is carried out again, unless it would then see what the run later wrote to its table.
    if (step.kind !== "write")
      return !!step.place && !!this.#find((write) => isWrite(write) && tableOf(write) === tableOf(step));
    // Two cases rule out a guess. Added or removed draws may have shifted the random values, so that the write differs
    // for that reason alone. Or the step is an update, and the entry has recorded no value for it to see.
    const hasMoved = entry.draws !== undefined && entry.draws !== step.draws;
    const isBlind = step.data !== undefined && entry.data === undefined && !entry.isOld;
    return this.#plan.mode === "lenient" && !hasMoved && !isBlind;
  }

  /** Whether the step is a shorter sleep than the record's last one, which has not been sought yet. */
  #isWorthSeeking(entry: Entry, step: Identity): boolean {
    const isShorter = entry.sleeps && Number(step.digest) < Number(entry.digest);
    if (!isShorter || this.isTrial || this.#plan.unfound?.includes(entry.step)) return false;
    return !this.#find((other) => isPause(other) && other.startedAt > entry.startedAt);
  }

  #endSeeking(isFound: boolean): ReplayVerdict {
    const { seeks = -1, reserved, unfound = [], probes } = this.#plan;
    const outcome = isFound
      ? { reserved, unfound }
      : { reserved: reserved.filter((step) => step !== seeks), unfound: [...unfound, seeks] };
    return { is: "restart", plan: { mode: "lenient", probes, ...outcome } };
  }

  /**
   * Returns the verdict for a mismatch. While a sleep is being sought, a mismatch shows only that the sleep is not
   * there.
   */
  #changed(mismatch: Partial<Mismatch>): ReplayVerdict {
    return this.#plan.seeks === undefined ? { is: "changed", ...mismatch } : this.#endSeeking(false);
  }

  /** For a write that matches no entry, returns a recorded write of which it could be another form. */
  #rivalOf(step: Identity): Entry | undefined {
    if (this.#plan.mode !== "lenient") return this.#passed[0];
    const guessed = [...this.#guessed.keys()].filter(isWrite);
    const isHere = (entry: Entry): boolean => !entry.message && placeOf(entry) === placeOf(step);
    return (
      this.#find((entry) => isWrite(entry) && entry.parent === step.parent) ??
      this.#passed.find(isHere) ??
      guessed.find((entry) => isHere(entry) && entry.stretch === this.stretch) ??
      (this.#pauseAhead && (this.#passed[0] ?? guessed[0]))
    );
  }

  /** Returns the verdict for a new write that may be a recorded write in another form: a rehearsal, if one can tell. */
  #doubt(recorded: Entry, step: Identity): ReplayVerdict {
    const doubt = { recorded: describe(recorded), found: describe(step) };
    // A rehearsal does not run the code inside a step, so it could not settle a doubt about a nested write.
    if (this.#plan.mode !== "lenient" || step.parent !== undefined) return this.#changed(doubt);
    return { is: "restart", plan: { ...this.#plan, mode: "rehearsal", doubt } };
  }

  #refuse(missing: Entry): ReplayVerdict {
    return this.#changed({ ...this.#plan.doubt, recorded: describe(missing) });
  }

  #take(entry: Entry, isGuess = false): StepMatch {
    const missing = this.#plan.mode === "rehearsal" && entry.kind === "wait" && this.#writeBefore(entry);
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

  /**
   * Finds an unclaimed entry, and prefers one that began after the last result. The waits of a loop all look alike, and
   * the wait that follows the last result is the one with the right answer.
   */
  #next(test: (entry: Entry) => boolean): Entry | undefined {
    return this.#find((entry) => entry.startedAt > this.#cursor && test(entry)) ?? this.#find(test);
  }
}

const deadlineOf = ({ data }: Entry): number => (data as { deadline: number }).deadline;

/** Whether the end of `wait` means that the handler will never come to an unclaimed step. */
function isOvertaken(step: Entry, wait: Entry): boolean {
  if (!wait.inserted) return step.position < wait.position;
  const areSleeps = step.sleeps === true && wait.sleeps === true;
  return areSleeps && !step.end && deadlineOf(step) < deadlineOf(wait);
}
