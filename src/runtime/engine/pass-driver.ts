import { inFrame } from "../../context/index.ts";
import type { Entry } from "./log-lines.ts";
import { OpenWaits, type Over } from "./open-waits.ts";
import type { Queued } from "./request-lines.ts";
import type { Saving } from "./saving.ts";
import type { Ending, LooseTimer, RunStore, Wait } from "./types.ts";

/** A run parks only if more than this is left of its wait. A shorter wait is cheaper in memory than by alarm. */
const MIN_PARK_MS = 1000;
/**
 * How long a pass that is otherwise over waits for steps that are still under way, such as the loser of a race. Then
 * the pass ends without them.
 */
const LINGER_MS = 30_000;
/**
 * How long a rehearsal with no result to hand over waits for the handler, which may be busy outside any step. Then the
 * rehearsal ends.
 */
const REHEARSAL_IDLE_MS = 5000;

/** What `PassDriver` needs from the `Execution` that it drives. */
export interface DrivenPass<Step> {
  isRehearsal(): boolean;
  /** Whether the sleeps and waits that are still open when the handler returns are dropped. */
  endsWithHandler: boolean;
  /** Whether to drop a step's wait, because it has lost a race and its handler or its round has returned. */
  isAbandoned(step: Step, hasReturned: boolean): boolean;
  /** Is called for a wait that `isAbandoned`, whose step will never end. */
  drop(step: Step, wait: Wait): void;
  /** Is called at the start of each turn of the event loop in which the handler may be given a result. */
  beginTurn(): void;
  /** Returns the handler's own `setTimeout` that is due first. */
  nextTimer(): LooseTimer | undefined;
  /** Gives the handler a step's result. */
  handOver(step: Step): void;
  /** Ends the step of a wait that has got its answer or has timed out. */
  endWait(step: Step, over: Over): void;
  /** Returns how the pass ends if that is not simply `finished`, as when the handler has left out recorded steps. */
  verdict(): Ending | undefined;
  readonly saving: Saving;
  stopped(ending: Ending): void;
}

/**
 * Decides when a pass moves, parks and ends. The handler gets its results one at a time, in the order of the log, and
 * each only once the handler is at rest, with no microtask left to run. That makes the branches of a `Promise.all` or
 * `Promise.race` interleave the same way on every pass.
 */
export class PassDriver<Step extends { entry: Entry }> {
  /**
   * Counts the turns of the event loop that any pass has taken. Once the count has changed, all earlier microtasks have
   * run.
   */
  static turns = 0;
  state: "running" | "parked" | "stopped" | "finished" = "running";
  readonly waits = new OpenWaits<Step>();
  /** The steps that are being carried out, and will end without the handler's help. */
  readonly inFlight = new Set<object>();
  /** The steps that wait in line for a rate limit, each with the function that carries it out. */
  readonly queued = new Map<Queued, () => void>();
  /**
   * The open steps that a deploy has put among recorded ones. The recorded results wait for them, so that the branches
   * of the handler still interleave as they did, and each race has the same winner.
   */
  readonly inserted = new Set<Step>();
  readonly #pass: DrivenPass<Step>;
  readonly #store: RunStore;
  readonly #ready: Step[] = [];
  /**
   * Is set when a step cannot go on. The pass ends in this way once its steps under way have ended, or after
   * `LINGER_MS`.
   */
  #blocked: Ending | undefined;
  /**
   * The newest request that the bridge deliver the answers which are on their way. While that request is open,
   * `inFlight` holds `waits` to stand for it.
   */
  #catchingUp: Promise<void> | undefined;
  #returned = false;
  #holds = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #deadline: ReturnType<typeof setTimeout> | undefined;

  constructor(pass: DrivenPass<Step>, store: RunStore) {
    this.#pass = pass;
    this.#store = store;
  }

  get isRunning(): boolean {
    return this.state === "running";
  }

  /**
   * Whether no step is under way or waiting, and no `take` is scheduled. There is then no order to keep, so a result
   * can be handed over at once, without `next`.
   */
  get isAlone(): boolean {
    return this.inFlight.size + this.waits.size + this.queued.size === 0 && this.#timer === undefined;
  }

  get #isWaiting(): boolean {
    return this.waits.size > 0 || this.queued.size > 0;
  }

  /**
   * Whether the handler has returned, and the run has no sleep or wait to go on for. Unless `endsWithHandler` is set, a
   * branch that sleeps or waits goes on after the handler's end, if it has not lost a race.
   */
  get #isOver(): boolean {
    return this.#returned && (this.waits.size === 0 || this.#pass.endsWithHandler);
  }

  /** The index in `#ready` of the result that the handler gets next, or -1 if none can be handed over yet. */
  get #nextReady(): number {
    const isHeld = this.inserted.size > 0 && !this.#blocked;
    return this.#ready.findIndex(({ entry }) => !isHeld || entry.inserted);
  }

  get #nextDue(): number | undefined {
    const [deadline, timer] = [this.waits.deadline, this.waits.size > 0 ? this.#pass.nextTimer() : undefined];
    return timer ? Math.min(timer.dueAt, deadline ?? timer.dueAt) : deadline;
  }

  /**
   * Returns whether the pass is running, after unparking it if need be. A pass can have parked while one of its
   * branches was busy with work that is not a step, and that branch may take a step later.
   */
  isAwake(): boolean {
    if (this.state === "parked") this.state = inFrame(undefined, () => this.#store.unpark?.()) ? "running" : "stopped";
    if (this.isRunning && this.#isWaiting) this.next();
    return this.isRunning;
  }

  handlerReturned(): void {
    this.#returned = true;
    if (!this.isAwake()) return;
    this.guard(() => {
      this.#dropAbandoned();
      this.#settle();
    });
  }

  /** Checks the waits again for answers and deadlines. */
  poke(): void {
    if (this.isRunning) this.next();
  }

  /**
   * Hands the handler no result, and keeps the pass from parking or finishing, until `work` has ended. `work` must not
   * reject.
   */
  hold(work: Promise<unknown>): void {
    this.#holds++;
    void work.then(() => {
      this.#holds--;
      this.poke();
    });
  }

  /**
   * Has the pass end with `ending` once its steps under way have ended, or after `LINGER_MS`. If this is called again,
   * the first ending stands, unless that is `interrupted`.
   */
  block(ending: Ending): void {
    if (!this.#blocked || this.#blocked.is === "interrupted") this.#blocked = ending;
    this.next();
  }

  /**
   * Queues an ended step's result for the handler, in the order of the log, and schedules `take`. With `hasTurn`, the
   * caller will call `take` itself.
   */
  queue(step: Step, hasTurn = false): void {
    const endedAt = step.entry.end?.at ?? 0;
    this.#ready.splice(this.#ready.findLastIndex(({ entry }) => (entry.end?.at ?? 0) < endedAt) + 1, 0, step);
    if (!hasTurn) this.next();
  }

  /**
   * Schedules `take` on a timer. All microtasks run before a timer does, so the handler has by then gone as far as it
   * can.
   */
  next(): void {
    this.#timer ??= inFrame(undefined, () =>
      setTimeout(() => {
        this.#timer = undefined;
        PassDriver.turns++;
        this.guard(() => this.take());
      }, 0),
    );
  }

  /**
   * Moves the pass on: sends the steps whose tickets were called, and hands the handler at most one result. If there is
   * no result, the pass may park or end. Does nothing during a `hold`.
   */
  take(): void {
    const { gate } = this.#store;
    if (this.#holds > 0) return;
    this.#pass.beginTurn();
    this.#sendCalled();
    if (this.#nextReady < 0) gate.leave(this);
    if (this.#ready.length === 0) this.#dropAbandoned();
    if (this.#nextReady < 0 && !this.#isOver) this.#endFirstWait();
    const [step] = this.#nextReady < 0 ? [] : this.#ready.splice(this.#nextReady, 1);
    if (!step) {
      this.#settle();
      // The handler can go no further for the moment, so its writes that wait in memory are committed.
      if (this.isRunning) this.#store.commitThen(() => {});
      return;
    }
    this.inserted.delete(step);
    this.#pass.handOver(step);
    const mayEnd = this.#returned || this.#blocked || this.#pass.isRehearsal() || this.#store.isCommitNeeded?.();
    if (this.#ready.length > 0 || this.#isWaiting || mayEnd || gate.isHeldBy(this)) this.next();
  }

  stop(ending: Ending): void {
    clearTimeout(this.#timer ?? null);
    clearTimeout(this.#deadline ?? null);
    this.#timer = undefined;
    this.state = ending.is === "parked" || ending.is === "finished" ? ending.is : "stopped";
    this.#pass.stopped(ending);
    this.#store.ended(ending);
    this.#store.gate.leave(this);
  }

  /**
   * Runs some of the engine's own work. An error in that work interrupts the pass, since the handler must not see it.
   */
  guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.stop({ is: "interrupted", error });
    }
  }

  #sendCalled(): void {
    for (const [queued, send] of this.queued) {
      if (!queued.isCalled) continue;
      this.queued.delete(queued);
      send();
    }
  }

  #dropAbandoned(): void {
    if (this.#holds > 0) return;
    for (const [wait, step] of this.waits) {
      if (!this.#pass.isAbandoned(step, this.#returned)) continue;
      this.#close(wait);
      this.#pass.drop(step, wait);
    }
  }

  #close(wait: Wait): void {
    const { waits, inFlight } = this;
    waits.delete(wait);
    // If no remaining wait could take a late answer, the sleeps need not wait for such answers to arrive.
    if (inFlight.has(waits) && ![...waits.keys()].some(({ source }) => source?.catchUp)) inFlight.delete(waits);
  }

  #endFirstWait(): void {
    const { waits, inFlight } = this;
    const over = waits.firstOver(this.#store.now());
    const timer = waits.size > 0 ? this.#pass.nextTimer() : undefined;
    if (timer && timer.dueAt <= Math.min(this.#store.now(), over?.at ?? timer.dueAt)) return timer.ring();
    if (!over || this.#holds > 0) return;
    // No wait times out while answers are still on their way.
    if (over.isTimeout && inFlight.has(waits)) return;
    const catchingUp = waits.catchUp(over);
    if (catchingUp) {
      inFlight.add(waits);
      this.#catchingUp = catchingUp;
      void catchingUp.then(() => {
        if (this.#catchingUp === catchingUp) inFlight.delete(waits);
        this.poke();
      });
      return;
    }
    const step = waits.get(over.wait) as Step;
    this.#close(over.wait);
    this.#pass.endWait(step, over);
  }

  /**
   * Ends the pass, parks it, or leaves it waiting. Does nothing during a `hold`, or while a result can be handed over.
   */
  #settle(): void {
    if (this.#nextReady >= 0 || this.#holds > 0) return;
    const { waits, inFlight } = this;
    const isOnlyCatchingUp = inFlight.size === 1 && inFlight.has(waits);
    const isAtRest = inFlight.size === 0 || (this.#isOver && isOnlyCatchingUp);
    const until = this.#isOver ? undefined : this.#nextDue;
    // A step that waits for its ticket is carried out even if the handler has returned without awaiting it.
    if (this.#blocked || (this.#isOver && this.queued.size === 0)) {
      const end = (): void => this.#conclude(until);
      return isAtRest ? end() : this.#after(LINGER_MS, end);
    }
    if (this.#pass.isRehearsal()) return this.#after(REHEARSAL_IDLE_MS, () => this.#conclude(undefined));
    if (!this.#isWaiting) return;
    const left = until === undefined ? Number.POSITIVE_INFINITY : until - this.#store.now();
    if (isAtRest && left > MIN_PARK_MS && this.#shouldPark()) {
      this.#pass.saving.stage();
      this.stop({ is: "parked", until, queued: [...this.queued.keys()] });
    } else if (until !== undefined && !inFlight.has(waits)) this.#after(Math.min(left, 60_000), () => this.poke());
  }

  #shouldPark(): boolean {
    if (this.queued.size === 0) return true;
    return ![...this.queued.keys()].some(({ isCalled }) => isCalled) && !this.#store.rest?.();
  }

  #conclude(until: number | undefined): void {
    const ending = this.#blocked ?? this.#pass.verdict();
    if (ending) this.#pass.saving.stage();
    const open = Array.from(this.waits.values(), ({ entry }) => entry.what);
    this.stop(ending?.is === "interrupted" ? { ...ending, until } : (ending ?? { is: "finished", open }));
  }

  #after(ms: number, work: () => void): void {
    clearTimeout(this.#deadline ?? null);
    this.#deadline = inFrame(undefined, () => setTimeout(() => this.guard(work), ms));
  }
}
