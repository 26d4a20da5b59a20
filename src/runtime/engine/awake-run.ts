import { OutOfSubrequests } from "../../errors/index.ts";
import { now } from "../platform/clock.ts";
import type { RunCounts, RunState } from "../storage/run-rows.ts";
import { Execution } from "./execution.ts";
import type { ReplayPlan } from "./replay.ts";
import type { Queued, Rank } from "./request-lines.ts";
import { MAX_STALLS, pauseAfter } from "./retries.ts";
import type { Runner } from "./runner.ts";
import { type Custody, isSaved, ONCE_SAVED, restsOnWatchdog } from "./saving.ts";
import type { StorageGate } from "./storage-gate.ts";
import {
  type Ending,
  type Finding,
  type Halt,
  Interruption,
  type LineRequest,
  type LooseTimer,
  type RunStore,
  type Wait,
} from "./types.ts";

/**
 * Parking costs written rows and a replay. So a run waits for a rate limit in memory, as long as no more than this
 * number of steps are waiting in the scope.
 */
const FEW_WAITING = 100;
/**
 * A run with more than `steps` steps is long. If it parked for each rate limit, it would be replayed whole for each
 * step. So up to `mostResting` long runs wait in memory, even when more than `FEW_WAITING` steps are waiting.
 */
const LONG_RUN = { steps: 50, mostResting: 20 };

const NO_HANDLER =
  "The deployed code has no handler for this run. It goes on if the handler is back within a day. If you have renamed its extension, list the old name in `formerly`.";

/** One run, from the moment that it enters memory until it ends, parks, stalls or is given up. */
export class AwakeRun<Input> implements RunStore {
  readonly id: string;
  readonly input: Input;
  readonly counts: RunCounts;
  readonly gate: StorageGate;
  readonly now = now;
  custody: Custody;
  /** The run's current pass. There is none while the run waits for its turn or for room. */
  execution: Execution | undefined;
  /** Resolves when the run has left memory. */
  left = Promise.withResolvers<void>();
  /** Resolves when the run is stored or has left memory, so that the bridge may forget the run's event. */
  readonly safe = Promise.withResolvers<void>();
  readonly #runner: Runner<Input>;
  /** Whether the run has given up its room, and waits in memory for a rate limit. */
  #isResting = false;
  /** Whether the run's row lists tickets. After a crash, a listed ticket shows that its step was not sent. */
  #hasTicketsInRow = false;

  constructor(runner: Runner<Input>, counts: RunCounts, input: Input, custody: Custody) {
    this.#runner = runner;
    this.id = counts.id;
    this.counts = counts;
    this.input = input;
    this.gate = runner.scope.gate;
    this.custody = custody;
    // A run that is saved from its start, but has no row, is kept in the setting "recent".
    if (isSaved(custody) && custody !== "stored") runner.scope.runs.begin(this.id, input, runner.order.turnOf(this.id));
    this.#enter();
  }

  get isAwake(): boolean {
    return this.#runner.awake.get(this.id) === this;
  }

  get looseTimers(): Set<LooseTimer> {
    return this.#runner.looseTimers;
  }

  get #isLong(): boolean {
    return (this.execution?.stepCount ?? 0) > LONG_RUN.steps;
  }

  /**
   * Starts a pass, which replays `log` and goes on from there. The run stalls if the deployed code lacks its handler.
   */
  execute(log: string, plan?: ReplayPlan): void {
    const { id, input } = this;
    const { scope } = this.#runner;
    const { tries, stalls } = this.counts;
    this.execution = new Execution(log, this, {
      recovering: tries + stalls > 0,
      stalls,
      plan,
      onStep: scope.stepWatcher(id, input, log),
      endsWithHandler: scope.rulesOf(input).endsWithHandler,
    });
    const handler = scope.handlerFor(id, input, this.execution);
    if (handler) this.execution.run(handler);
    else this.#stall({ is: "interrupted", error: NO_HANDLER }, { is: "changed" });
  }

  /**
   * Gives the run a row unless it is `stored` already, so that the bridge need not keep its event. A run that has not
   * started leaves memory, and goes on waiting in its row.
   */
  store(): void {
    if (this.custody === "stored") return;
    if (this.execution) {
      this.write("running", undefined, this.#isResting ? this.#runner.lines.crowdedTicketsOf(this.id) : []);
      this.execution.saving.save();
    } else {
      this.write(this.#runner.order.isWaiting(this.id) ? "queued" : "ready");
      this.#runner.awake.delete(this.id);
      this.left.resolve();
    }
    this.safe.resolve();
    this.#runner.scope.changed();
  }

  /** Inserts or updates the run's row. The run's custody is `stored` from then on. */
  write(state: RunState, wakeAt?: number, queued: readonly Queued[] = []): void {
    const { scope, order } = this.#runner;
    const hasRow = isSaved(this.custody) && !scope.runs.isRowless(this.id);
    const tickets = queued.map(({ ticket }) => ticket);
    const row = { ...this.counts, state, wakeAt, turn: order.turnOf(this.id), tickets };
    this.custody = "stored";
    this.#hasTicketsInRow = tickets.length > 0;
    if (hasRow) scope.runs.update(row);
    else scope.runs.insert(row, this.input);
    if (state === "waiting" && wakeAt !== undefined) scope.waits(wakeAt);
  }

  cancel(): void {
    if (this.execution) this.execution.cancel();
    else this.ended({ is: "cancelled" });
  }

  /**
   * Ends the run as failed, and reports why. Its row and history are kept as `aside`, so that the owner can retry it.
   */
  giveUp(failure: Halt): void {
    const { scope, launcher } = this.#runner;
    this.write("running");
    scope.runs.setAside(this.id);
    scope.ended(this.id, true);
    launcher.endTurn(this.id);
    scope.tell(this.id, this.input, failure);
    this.#leave(true);
  }

  secret(): string {
    return this.#runner.scope.secretOf(this.id);
  }

  transaction<T>(work: () => T): T {
    return this.#runner.scope.db.transaction(work);
  }

  append(lines: string[]): void {
    this.#begin();
    this.#runner.scope.runs.append(this.id, lines);
  }

  rewrite(lines: string[]): void {
    this.#begin();
    this.#runner.scope.runs.rewrite(this.id, lines);
  }

  found(finding: Finding): void {
    this.#runner.scope.found(this.input, finding);
  }

  commit(): void {
    this.#runner.scope.db.settle();
  }

  commitThen(work: () => void): void {
    this.#runner.commits.after(work);
  }

  isCommitNeeded(): boolean {
    return this.#runner.scope.db.urgency === "needed";
  }

  subrequest<T>(send: () => Promise<T>): Promise<T> {
    return this.#runner.scope.subrequest(send);
  }

  endTurn(): void {
    this.#runner.launcher.endTurn(this.id);
  }

  /** Ends the run's turn, as any sleep or wait does. A wait for an answer also has the run stored and saved at once. */
  waitOpened({ source }: Wait): void {
    this.endTurn();
    if (!source) return;
    this.store();
    this.execution?.saving.save();
    this.#runner.scope.changed();
  }

  joinLine({ step, line, repeat, ...request }: LineRequest): Queued {
    return this.#runner.lines.join(this.id, { step, line, repeat, rank: this.#rank(request) });
  }

  useTicket<T>(queued: Queued, work: () => Promise<T>): Promise<T> {
    const { scheduler, scope, lines } = this.#runner;
    if (this.#isResting) scheduler.seat(this.id, scope.handlerName(this.input));
    this.#isResting = false;
    if (this.#hasTicketsInRow) this.#writeTickets(lines.crowdedTicketsOf(this.id).filter((other) => other !== queued));
    return lines.use(queued, work);
  }

  rest(): boolean {
    const { lines, launcher, awake } = this.#runner;
    const restingLongRuns = (): number => [...awake.values()].filter((run) => run.#isResting && run.#isLong).length;
    this.#isResting ||= lines.waitingCount <= FEW_WAITING || (this.#isLong && restingLongRuns() < LONG_RUN.mostResting);
    if (!this.#isResting) return false;
    launcher.release(this.id);
    const unwritten = this.custody === "stored" && !this.#hasTicketsInRow ? lines.crowdedTicketsOf(this.id) : [];
    if (unwritten.length > 0) this.#writeTickets(unwritten);
    return true;
  }

  unpark(): boolean {
    const { scope, awake, scheduler } = this.#runner;
    const row = scope.runs.find(this.id);
    const isParked = row?.state === "waiting" || row?.state === "limited" || row?.state === "ready";
    this.#runner.kept.take(this.id);
    if (awake.has(this.id) || !isParked || row.pass !== this.counts.pass) return false;
    this.left = Promise.withResolvers();
    this.write("running");
    this.#enter();
    scheduler.seat(this.id, scope.handlerName(this.input));
    scope.changed();
    return true;
  }

  ended(ending: Ending): void {
    switch (ending.is) {
      case "restart":
        return this.execute(this.#runner.scope.runs.load(this.id).log, ending.plan);
      case "cancelled":
        return this.#finish([]);
      case "finished":
        return this.#finish(ending.open);
      case "parked":
        return this.#park(ending);
      case "interrupted":
        return this.#stall(ending, { is: "set-aside" });
      default:
        return this.giveUp(ending);
    }
  }

  #rank({ isInDoubt, isInRound }: Pick<LineRequest, "isInDoubt" | "isInRound">): Rank {
    const { isBulk, isUnattended, isUnique } = this.#runner.scope.rulesOf(this.input);
    // A job is stored before it starts, so its first pass looks like a second try although it is not one.
    const isSecondTry = isInDoubt && !(isUnique && this.counts.pass === 1);
    if (isInRound) return isSecondTry ? "in doubt" : "item";
    if (!isBulk && !isUnattended) return isSecondTry ? "command in doubt" : "command";
    if (isSecondTry) return "in doubt";
    return isBulk ? "listener" : "task";
  }

  /**
   * Records in the run's row which steps are still waiting in line. After a crash, an open step without a ticket may
   * have been sent, and so goes early. If a whole crowd of unsent steps went early too, the step that really was sent
   * could wait behind them until Discord had forgotten its nonce.
   */
  #writeTickets(queued: Queued[]): void {
    this.execution?.saving.stage();
    this.write("running", undefined, queued);
  }

  /**
   * Saves the run's input unless that is saved already, and updates its custody. Call it before log lines are saved.
   */
  #begin(): void {
    const { scope, order } = this.#runner;
    if (!isSaved(this.custody)) scope.runs.begin(this.id, this.input, order.turnOf(this.id));
    this.custody = ONCE_SAVED[this.custody];
  }

  #enter(): void {
    this.#runner.awake.set(this.id, this);
    this.#runner.scope.keepAlive(this.left.promise);
  }

  /**
   * Ends the run: deletes what was saved of it, leaves its mark if it needs one, and takes it out of memory. `open`
   * names the sleeps and waits that the handler has left unfinished, which are reported.
   */
  #finish(open: string[]): void {
    const { id, input, custody } = this;
    const { scope, launcher } = this.#runner;
    const needsMark = !scope.rulesOf(input).isUnique;
    if (open.length > 0) scope.tell(id, input, { is: "left-behind", open });
    if (isSaved(custody)) scope.runs.finish(id, needsMark);
    else if (needsMark) scope.runs.mark(id);
    if (custody !== "bridged") scope.ended(id, custody === "stored");
    launcher.endTurn(id);
    this.#leave(custody === "stored" || restsOnWatchdog(custody));
  }

  #park({ until, queued }: Ending & { is: "parked" }): void {
    const isLimited = queued.length > 0;
    Object.assign(this.counts, { tries: 0, stalls: 0 });
    this.write(isLimited ? "limited" : "waiting", until, queued);
    const isOpen = (step: number): boolean => this.execution?.waitsAt(step) ?? false;
    this.#runner.scope.parked(this.id, {
      isOpen,
      sleepsUntil: isLimited || this.execution?.awaitsAnswer ? undefined : until,
    });
    if (this.execution) this.#runner.kept.offer(this.id, this.execution, this.#isLong);
    this.#leave(true, queued);
  }

  /**
   * Takes the run out of memory, to be tried again after a pause. After `MAX_STALLS` stalls in a row, which is about a
   * day, the run is given up with `failure` instead.
   */
  #stall({ error, until }: Ending & { is: "interrupted" }, failure: Halt): void {
    const { counts } = this;
    if (this.execution?.hasAdvanced) counts.stalls = 0;
    if (counts.stalls >= MAX_STALLS) return this.giveUp(failure);
    this.#runner.scope.tell(this.id, this.input, { is: "stalled", error });
    // The first stall for want of subrequests needs no pause: the alarm that wakes the run is a new invocation, with a
    // new allowance.
    const pause = error instanceof OutOfSubrequests && counts.stalls === 0 ? 0 : pauseAfter(counts.stalls);
    counts.stalls++;
    const retryAt = (error instanceof Interruption ? error.retryAt : undefined) ?? now() + pause;
    this.write("waiting", Math.min(retryAt, until ?? retryAt));
    this.#leave(true);
  }

  /** Takes the run out of memory, and frees its room and all its tickets except `keptTickets`. */
  #leave(hasChangedRows: boolean, keptTickets: readonly Queued[] = []): void {
    const { scope, awake, lines, launcher } = this.#runner;
    awake.delete(this.id);
    this.#isResting = false;
    this.safe.resolve();
    this.left.resolve();
    lines.leave(this.id, keptTickets);
    launcher.release(this.id);
    if (!hasChangedRows) return;
    scope.db.commit();
    scope.changed(this.input);
  }
}
