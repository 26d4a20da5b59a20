import { inFrame } from "../../context/index.ts";
import type { Entry } from "./log-lines.ts";
import { OpenWaits, type Over } from "./open-waits.ts";
import type { Queued } from "./request-lines.ts";
import type { Saving } from "./saving.ts";
import type { Ending, LooseTimer, RunStore, Wait } from "./types.ts";

/** A shorter wait is cheaper in memory than by alarm. */
const MIN_PARK_MS = 1000;
/** How long steps in flight can keep open a pass that is otherwise over, as the loser of a race does. */
const LINGER_MS = 30_000;
/** How long a rehearsal with nothing to hand over waits for a branch that is busy outside any step. */
const REHEARSAL_IDLE_MS = 5000;

/** What the driver of a pass needs from its steps. */
export interface Pass<Step> {
  isRehearsal(): boolean;
  /** What is still asleep when the handler returns is dropped. */
  endsWithHandler: boolean;
  /** Whether a step's wait has lost a race in code that has ended, and so is to be dropped. */
  isAbandoned(step: Step, hasReturned: boolean): boolean;
  /** The step of an abandoned wait will never end. */
  drop(step: Step, wait: Wait): void;
  /** A turn begins, in which the handler may be given a result. */
  beginTurn(): void;
  /** The handler's own timeout that is due first. */
  nextTimer(): LooseTimer | undefined;
  /** Gives the handler a step's result. */
  handOver(step: Step): void;
  /** Ends the step of a wait that has just been closed. */
  endWait(step: Step, over: Over): void;
  /** Why the pass has not simply finished, if the handler has left out steps of its history. */
  verdict(): Ending | undefined;
  readonly saving: Saving;
  stopped(ending: Ending): void;
}

/**
 * When a pass moves, and when it ends. Results are handed over one at a time, each once the handler is at rest,
 * and in the order of the log. That makes the branches of a `Promise.all` or `Promise.race` interleave the same
 * way on every pass.
 */
export class PassDriver<Step extends { entry: Entry }> {
  /** Counts the turns of the event loop that any pass has taken. When it has moved on, all earlier microtasks have run. */
  static turns = 0;
  state: "running" | "parked" | "stopped" | "finished" = "running";
  readonly waits = new OpenWaits<Step>();
  /** The steps that are being carried out, and will end without the handler's help. */
  readonly inFlight = new Set<object>();
  /** The steps that wait in line for a rate limit, each with the function that carries it out. */
  readonly queued = new Map<Queued, () => void>();
  /**
   * The open steps that a deploy has put among recorded ones. The recorded results wait for them, so that the branches of
   * the handler still interleave as they did, and each race has the same winner.
   */
  readonly inserted = new Set<Step>();
  readonly #pass: Pass<Step>;
  readonly #store: RunStore;
  readonly #ready: Step[] = [];
  /** A step cannot go on, so the pass ends in this way once the others are at rest. */
  #blocked: Ending | undefined;
  /** The newest request for answers that are on their way. While it is open, `waits` itself is in `inFlight`. */
  #catchingUp: Promise<void> | undefined;
  #returned = false;
  #holds = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #deadline: ReturnType<typeof setTimeout> | undefined;

  constructor(pass: Pass<Step>, store: RunStore) {
    this.#pass = pass;
    this.#store = store;
  }

  get isRunning(): boolean {
    return this.state === "running";
  }

  /** With nothing else under way, there is no order to keep, and a result needs no timer. */
  get isAlone(): boolean {
    return this.inFlight.size + this.waits.size + this.queued.size === 0 && this.#timer === undefined;
  }

  get #isWaiting(): boolean {
    return this.waits.size > 0 || this.queued.size > 0;
  }

  /** A branch that sleeps or waits goes on after the handler's end, unless it has lost a race. */
  get #isOver(): boolean {
    return this.#returned && (this.waits.size === 0 || this.#pass.endsWithHandler);
  }

  /** The index in `#ready` of the result that the handler gets next, or -1. */
  get #nextReady(): number {
    const isHeld = this.inserted.size > 0 && !this.#blocked;
    return this.#ready.findIndex(({ entry }) => !isHeld || entry.inserted);
  }

  get #nextDue(): number | undefined {
    const [deadline, timer] = [this.waits.deadline, this.waits.size > 0 ? this.#pass.nextTimer() : undefined];
    return timer ? Math.min(timer.dueAt, deadline ?? timer.dueAt) : deadline;
  }

  /** A handler can look asleep while one of its branches is busy with work that is no step. */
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

  /** Looks again for answers and deadlines. */
  poke(): void {
    if (this.isRunning) this.next();
  }

  /** The pass stands still until `work`, which must not reject, has ended. */
  hold(work: Promise<unknown>): void {
    this.#holds++;
    void work.then(() => {
      this.#holds--;
      this.poke();
    });
  }

  block(ending: Ending): void {
    if (!this.#blocked || this.#blocked.is === "interrupted") this.#blocked = ending;
    this.next();
  }

  /** Puts a step that has ended in line. With `hasTurn`, the caller will `take` the turn itself. */
  queue(step: Step, hasTurn = false): void {
    const place = step.entry.end?.at ?? 0;
    this.#ready.splice(this.#ready.findLastIndex(({ entry }) => (entry.end?.at ?? 0) < place) + 1, 0, step);
    if (!hasTurn) this.next();
  }

  next(): void {
    this.#timer ??= inFrame(undefined, () =>
      setTimeout(() => {
        this.#timer = undefined;
        PassDriver.turns++;
        this.guard(() => this.take());
      }, 0),
    );
  }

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
      // The handler can go no further for now, so what it has staged is committed.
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

  /** What fails here is the machinery and not the handler, which therefore must not see it. */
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
    // With no wait left that could take a late answer, the sleeps need not wait for such answers any more.
    if (inFlight.has(waits) && ![...waits.keys()].some(({ source }) => source?.catchUp)) inFlight.delete(waits);
  }

  #endFirstWait(): void {
    const { waits, inFlight } = this;
    const over = waits.firstOver(this.#store.now());
    const timer = waits.size > 0 ? this.#pass.nextTimer() : undefined;
    if (timer && timer.dueAt <= Math.min(this.#store.now(), over?.at ?? timer.dueAt)) return timer.ring();
    if (!over || this.#holds > 0 || (over.isTimeout && inFlight.has(waits))) return;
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

  /** With no result to hand over: ends the pass, or goes on waiting for work in flight. */
  #settle(): void {
    if (this.#nextReady >= 0 || this.#holds > 0) return;
    const { waits, inFlight } = this;
    const isAtRest = inFlight.size === 0 || (this.#isOver && inFlight.size === 1 && inFlight.has(waits));
    const until = this.#isOver ? undefined : this.#nextDue;
    // A step that is in line is carried out even if the handler has returned without it.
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
