import type { History } from "./history.ts";
import { deadlineOf, type Entry, hasFailed, type Identity, isPause, outcomeOf, type StepForm } from "./log-lines.ts";

/** A recorded step that the handler did not take, and what it did instead. */
export interface StepMismatch {
  recorded: string;
  found: string;
}

/**
 * How a pass matches its steps with the history. A pass is `lenient` at first, and may guess. If it comes to a write
 * that could be new or could be a recorded write with other arguments, the run restarts as a `rehearsal`. That finds
 * out, with no effects, whether the handler still makes every recorded write unchanged. If it does, the run restarts as
 * `adding`, and makes the new writes.
 */
export interface ReplayPlan {
  mode: "lenient" | "rehearsal" | "adding";
  /**
   * Whether an update of a store matches a recorded one only if it gives the same result on the recorded old value.
   * This is set once an update has given another result.
   */
  probes?: boolean;
  /**
   * The numbers of the recorded steps that no step may be guessed to be, because they are known to have an exact match,
   * or because this pass `seeks` them.
   */
  reserved: number[];
  /** The mismatch that led to the rehearsal. */
  doubt?: StepMismatch;
  /**
   * The step number of the history's last sleep, if the handler has asked for a shorter sleep there. The shorter sleep
   * may replace the recorded one, or may have been added before it. So this pass has no effects, and only finds out
   * whether the handler still comes to the recorded sleep.
   */
  seeks?: number;
  /**
   * The step numbers of the sleeps that a pass with `seeks` did not come to. A shorter sleep may be guessed to be one
   * of them.
   */
  unfound?: number[];
}

/**
 * Why a pass cannot go on: the run must restart with another `ReplayPlan`, or the handler's steps no longer match its
 * history.
 */
export type ReplayVerdict = { is: "restart"; plan: ReplayPlan } | ({ is: "changed" } & Partial<StepMismatch>);
/**
 * The result of matching a step with the history. Only `StrictReplay` returns `held`, for a step that must never end.
 */
export type StepMatch =
  { is: "recorded"; entry: Entry; isGuess?: boolean } | { is: "new" } | { is: "held" } | ReplayVerdict;

/**
 * Once a step has this many aliases (further names and digests), `start` adds another only to keep a guess apart from a
 * new step. A step that differs on every pass would otherwise add an alias each time.
 */
const MAX_ALIASES = 8;
/** A pass that looks for a recorded sleep (see `ReplayPlan.seeks`) gives up after more new steps than this. */
const MAX_SOUGHT_STEPS = 100;

export const NEW = { is: "new" } as const;

const isWrite = (entry: Entry): boolean => entry.kind === "write" && !hasFailed(entry);
const placeOf = ({ place, what }: Identity): string => place ?? what;
const tableOf = ({ place }: Identity): string | undefined => place?.split(" ").at(-1);
const isForm = (one: StepForm, other: StepForm): boolean => one.what === other.what && one.digest === other.digest;
const isBeside = (one: Identity, other: Identity): boolean => one.parent === other.parent && one.round === other.round;
const formTest =
  (step: Identity) =>
  (entry: Entry): boolean =>
    isBeside(entry, step) && (isForm(entry, step) || entry.aliases.some((form) => isForm(form, step)));
export const describe = ({ what, place, digest }: Identity): string => `${place ?? what}${digest && ` (${digest})`}`;

export function describeMismatch({ recorded, found = "no such step" }: Partial<StepMismatch>): string {
  return `Recorded: ${recorded}. Found: ${found === recorded ? "the same write, but beyond a sleep or a wait" : found}.`;
}

/**
 * Matches the steps that one pass takes with the recorded entries. With unchanged code, each step finds its own entry.
 * After a deploy, a write to the same place as a recorded write can count as that write. Any other write among the
 * recorded steps is made only if the handler still makes every recorded write unchanged. "Matching" in docs/engine.md
 * has all the rules.
 */
export class Replay {
  /** The step number of the last recorded sleep or wait whose result the handler has been given, or -1. */
  stretch = -1;
  readonly #history: History;
  readonly #plan: ReplayPlan;
  /** The recorded steps that no step of this pass has been matched with yet, in the order of the log. */
  protected readonly unclaimed: Set<Entry>;
  /** The recorded steps that are inside other steps, by the number of the enclosing step. */
  readonly #inside: Map<number | undefined, Entry[]>;
  /** The recorded steps that a deploy put among older ones. The handler takes them earlier than the log has them. */
  readonly #inserted: Entry[];
  /** The names of the recorded writes and effects. */
  readonly #written: Set<string>;
  /** The recorded steps that this pass has matched, and whose results the handler has yet to be given. */
  readonly #awaited = new Set<Entry>();
  /** The recorded steps that were matched by a guess, each with the name and digest of the step that made the guess. */
  readonly #guessed = new Map<Entry, StepForm>();
  /** The recorded writes that the handler has slept past without making them. */
  #passed: Entry[] = [];
  /**
   * The writes that earlier tries made inside a step whose work has started again (see `beginAnew`). Only an identical
   * write is matched with one.
   */
  readonly #spare = new Set<Entry>();
  /**
   * The position in the log of the latest end line whose result the handler has been given, not counting inserted or
   * guessed steps. `skipOver` can move it further on.
   */
  #cursor = -1;
  #last = -1;
  /** The latest deadline of the sleeps that a deploy put among recorded steps, and that the handler has come out of. */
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

  /** Whether the pass has no effects, and gives the handler made-up results for new writes and effects. */
  get isRehearsal(): boolean {
    return this.isTrial;
  }

  /** Whether the pass also makes up the results of new reads from Discord, instead of asking. */
  get isOffline(): boolean {
    return false;
  }

  /** Whether an earlier pass got further than this one has. */
  get isBehind(): boolean {
    return this.#find((entry) => this.#isAhead(entry)) !== undefined;
  }

  /** The step whose result the handler was last given, not counting steps with `StepSpec.aside`. */
  get last(): Entry | undefined {
    return this.#history.get(this.#last);
  }

  /**
   * When the next recorded sleep or wait began, or `undefined` if none is ahead. If the handler has come out of an
   * inserted sleep whose deadline is later than that time, this is that deadline instead.
   */
  get nextPauseBegan(): number | undefined {
    const pause = this.#pauseAhead;
    return pause && Math.max(deadlineOf(pause) - Number(pause.digest), this.#sleptUntil);
  }

  /** Whether an earlier pass took the step with this number, and this pass may yet come to it. */
  expects(step: number): boolean {
    return this.unclaimed.has(this.#history.get(step) as Entry);
  }

  /** Returns the first unmatched recorded step that has this name and is in this round. The step stays unmatched. */
  peek({ what, round }: Pick<Identity, "what" | "round">): Entry | undefined {
    const isRecorded = this.#history.partOf(round).counts.has(what);
    return isRecorded ? this.#find((entry) => entry.what === what && entry.round === round) : undefined;
  }

  /** Whether the handler has taken each recorded step, other than a `hint`, that began before this one. */
  hasReached({ startedAt }: Entry): boolean {
    const first = this.#find(
      (entry) => entry.startedAt >= startedAt || (entry.kind !== "hint" && this.#isAhead(entry)),
    );
    return first === undefined || first.startedAt >= startedAt;
  }

  /**
   * Returns the old value that the next recorded write to a place was given, if that write is an update before the next
   * sleep or wait. Otherwise returns `undefined`.
   */
  seenAhead(place: string): string | null | undefined {
    const write = this.#written.has(place) ? this.#find((entry) => entry.what === place) : undefined;
    return write && this.#isDue(write) ? outcomeOf(write)["~seen"] : undefined;
  }

  /**
   * Returns a restart with `probes`, or `undefined` if the plan has that already. It is called when a store's update
   * gives another result on its recorded old value. The update may then have been matched with the wrong recorded step,
   * since one function can make different writes through its closure.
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
   * Matches a step with the history, and returns its recorded step, or that it is new, or why the pass cannot go on.
   * For a store's update, `fits` tries the update on a recorded step's old value, and returns whether the result is the
   * recorded one.
   */
  claim(step: Identity, fits?: (entry: Entry) => boolean): StepMatch {
    const hasForm = formTest(step);
    const spare = [...this.#spare].find((entry) => hasForm(entry) && (fits?.(entry) ?? true));
    if (spare && this.#spare.delete(spare)) return this.#take(spare);
    const probe = this.#plan.probes ? fits : undefined;
    const exact = this.exactMatch(step, probe);
    // A read that was recorded after a sleep or a write which is still ahead may belong to a later step with the same
    // name and digest. Such a match therefore counts only as a guess.
    const isEarlyRead =
      exact !== undefined && step.kind === "read" && (!this.#isDue(exact) || this.#followsWrite(exact));
    if (exact && !(isEarlyRead && this.#plan.reserved.includes(exact.step))) {
      if (isEarlyRead) this.#guessed.set(exact, { what: step.what, digest: step.digest });
      return this.#take(exact);
    }

    // If a recorded step with this very name and digest was guessed by another step or slept past, that earlier
    // decision was wrong.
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

  /** Adds a new step to the history, and returns it. The step is `inserted` if recorded steps are still ahead. */
  start(step: Identity): Entry {
    const { isBehind } = this;
    // An earlier guess is written to the log as an `AliasLine` in two cases. Either the step that made the guess has
    // the name and digest of this new step, with which a later pass would otherwise match it. Or the guess has held:
    // the handler is past the history's end, and past a pause that followed the guessed step.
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
   * Notes that the handler is given this step's result. After a wait, the replay stops expecting the unmatched recorded
   * steps that the handler has left behind. With `aside`, later steps do not count as following this one.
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

  /**
   * Has the next step count as following `start`, the step that began the `ctx.each`. It is called after each
   * checkpoint.
   */
  returnTo(start: Entry): void {
    this.#last = start.step;
    this.stretch = start.stretch;
  }

  /**
   * Stops expecting a step that the history has dropped with its round. Does nothing in a `rehearsal` plan, so that a
   * write which the handler left out still counts as missing.
   */
  forget(entry: Entry): void {
    if (this.#plan.mode === "rehearsal") return;
    this.unclaimed.delete(entry);
    this.#guessed.delete(entry);
    this.#passed = this.#passed.filter((other) => other !== entry);
  }

  /**
   * Notes that the handler goes on from this position in the log, so that the steps before it no longer count as ahead.
   */
  skipOver(at: number): void {
    this.#cursor = Math.max(this.#cursor, at);
  }

  /**
   * For a pass that `isTrial`, returns how the run goes on, once that is known. Otherwise returns `undefined`. `isOver`
   * says that the handler will take no more steps.
   */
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
   * Returns `changed` if the handler has returned without finishing what it began, and otherwise `undefined`. That is
   * so if it returned before a recorded sleep or wait, made no new write, and strayed from the history. It has strayed
   * if it was given no result, had a step matched by a guess, or left out a recorded write.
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
   * Yields the unmatched recorded steps that the end of this wait may leave behind (see `isOvertaken`). Testing every
   * step at each wait would make a replay quadratic.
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

  /**
   * Whether the handler has yet to reach a recorded step: it is inside no other step, began after the last result that
   * the handler was given, and is not a replaced sleep.
   */
  #isAhead(entry: Entry): boolean {
    return entry.parent === undefined && entry.startedAt > this.#cursor && !this.#isOutlasted(entry);
  }

  /**
   * Whether this is a recorded sleep whose deadline is earlier than that of an inserted sleep which has ended. The
   * inserted sleep has then probably replaced the recorded one, so no step may be guessed to be the recorded one.
   */
  #isOutlasted(entry: Entry): boolean {
    return entry.sleeps === true && deadlineOf(entry) < this.#sleptUntil;
  }

  /**
   * Whether the handler may yet take a step that a deploy put among recorded ones. Such an inserted step counts as
   * standing just after the step that it follows. While the handler still awaits that earlier step, a wait in another
   * branch can end, and the inserted step must still be expected then.
   */
  #isStillToCome({ inserted, after }: Entry): boolean {
    const before = this.#history.get(after);
    if (!inserted || !before) return false;
    return this.#awaited.has(before) || (this.unclaimed.has(before) && this.#isStillToCome(before));
  }

  /** Whether the handler can come to this recorded step without first passing a recorded sleep or wait. */
  #isDue({ stretch }: Entry): boolean {
    const pause = this.#history.get(stretch);
    return !(pause && this.unclaimed.has(pause) && this.#isAhead(pause));
  }

  /** Whether this recorded step followed from a recorded write that this pass has yet to come to. */
  #followsWrite({ after }: Entry): boolean {
    let before = this.#history.get(after);
    while (before && this.unclaimed.has(before) && !isWrite(before)) before = this.#history.get(before.after);
    return before !== undefined && this.unclaimed.has(before);
  }

  /** Whether a step that has no exact match may be guessed to be this recorded step. */
  #mayStandFor(step: Identity, entry: Entry): boolean {
    if (entry.kind !== step.kind || !isBeside(entry, step) || placeOf(entry) !== placeOf(step)) return false;
    if (!this.#isDue(entry) || this.#plan.reserved.includes(entry.step)) return false;
    if (step.kind === "effect") return true;
    if (step.kind === "wait") return !this.#hasAdded && !this.#isOutlasted(entry) && !this.#writeBefore(entry);
    // A changed query is carried out again, unless it would then see what the run later wrote to its table.
    if (step.kind !== "write")
      return !!step.place && !!this.#find((write) => isWrite(write) && tableOf(write) === tableOf(step));
    // Two cases rule out a guess. Added or removed draws may have shifted the random values, so that the write differs
    // for that reason alone. Or the step is a store's update, and the recorded step has no old value to give it.
    const hasMoved = entry.draws !== undefined && entry.draws !== step.draws;
    const isBlind = step.data !== undefined && entry.data === undefined && !entry.isOld;
    return this.#plan.mode === "lenient" && !hasMoved && !isBlind;
  }

  /**
   * Whether to restart with `ReplayPlan.seeks`: `entry` is the history's last sleep, `step` is a shorter sleep, and no
   * pass has looked for `entry` yet.
   */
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
   * Returns `changed` for a mismatch. In a pass with `seeks`, a mismatch shows only that the sleep is not there, so it
   * returns a restart instead.
   */
  #changed(mismatch: Partial<StepMismatch>): ReplayVerdict {
    return this.#plan.seeks === undefined ? { is: "changed", ...mismatch } : this.#endSeeking(false);
  }

  /** For a write that matches no recorded step, returns a recorded write of which it could be a changed version. */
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

  /**
   * Returns what becomes of a new write that may be a changed version of a recorded write: the run restarts as a
   * rehearsal, or counts as `changed` if a rehearsal cannot settle that.
   */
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
   * Finds an unmatched recorded step that passes `test`, and prefers one that began after the last result that the
   * handler has been given in this pass. The waits of a loop all look alike, and the first wait after that result is
   * the one with the right answer.
   */
  #next(test: (entry: Entry) => boolean): Entry | undefined {
    return this.#find((entry) => entry.startedAt > this.#cursor && test(entry)) ?? this.#find(test);
  }
}

/** Whether the end of `wait` means that the handler will never come to a recorded step that it has not yet taken. */
function isOvertaken(step: Entry, wait: Entry): boolean {
  if (!wait.inserted) return step.position < wait.position;
  const areSleeps = step.sleeps === true && wait.sleeps === true;
  return areSleeps && !step.end && deadlineOf(step) < deadlineOf(wait);
}
