import { within } from "../../values/index.ts";
import { now } from "../platform/clock.ts";
import type { RunRow, RunState } from "../storage/runs.ts";
import { EventOrder } from "./event-order.ts";
import { Execution } from "./execution.ts";
import type { Reading } from "./replay.ts";
import { cutOffRuns, MAX_STALLS, MAX_TRIES, pauseAfter } from "./retries.ts";
import type { Arrival, RunnerScope } from "./runner-scope.ts";
import { type Ending, type Failure, Interruption, type RunStore } from "./types.ts";

/** While more of a batch's runs end in each step, they are not stored, up to the most. */
const BUSY = { stepMs: 150, mostMs: 2000 };
/** How many runs an alarm wakes at a time. */
const MAX_AWAKE = 200;

const NO_HANDLER = "The deployed code has no handler for this run. It goes on if the handler is back within a day.";

interface Active<Input> {
  /** Its state is `new` while it has saved nothing. */
  row: Omit<RunRow, "state"> & { state: RunState | "new" };
  input: Input;
  execution?: Execution;
  /** The watchdog looks after it, though it may have no row. */
  isWatched?: boolean;
  /** Resolves when it has left memory. */
  left: PromiseWithResolvers<void>;
  /** Resolves when the bridge may forget its event. */
  safe: PromiseWithResolvers<void>;
}

/** Starts, parks, wakes and recovers a scope's runs. */
export class Runner<Input> {
  readonly #scope: RunnerScope<Input>;
  readonly #active = new Map<string, Active<Input>>();
  readonly #order = new EventOrder(now);
  /** Whether the table may hold runs that should be in memory and are not. */
  #behind = true;
  #hasQueued = false;

  constructor(scope: RunnerScope<Input>) {
    this.#scope = scope;
    for (const { id, state, turn } of scope.runs.withTurns()) {
      // The time for which the scope was down does not count against a run that was cut off.
      this.#order.join(id, {
        ...turn,
        since: state === "queued" ? undefined : state === "waiting" ? turn.since : now(),
      });
      if (state === "queued" && !this.#order.isWaiting(id)) scope.runs.promote(id, this.#order.turnOf(id));
    }
  }

  get activeCount(): number {
    return this.#active.size;
  }

  /** Whether a run without a row needs the watchdog. */
  get isWatching(): boolean {
    return [...this.#active.values()].some(({ isWatched }) => isWatched);
  }

  /** For each run in memory, a promise that it has left. */
  get leavings(): Promise<void>[] {
    return Array.from(this.#active.values(), ({ left }) => left.promise);
  }

  /** How many more runs that are due can be woken now. */
  get room(): number {
    return Math.max(0, MAX_AWAKE - this.#active.size);
  }

  /** Whether a run has been stored since the last `wake`. */
  get hasQueued(): boolean {
    return this.#hasQueued;
  }

  /** When a run that keeps others waiting for their turn is next passed. */
  get nextPass(): number | undefined {
    return this.#order
      .holdingUp()
      .reduce<number | undefined>((min, { until }) => Math.min(min ?? until, until), undefined);
  }

  wasSetAside(id: string): boolean {
    return this.#scope.runs.find(id)?.state === "aside";
  }

  /** Ends a run, awake, stored or given up, without running any more of it. */
  cancel(id: string): void {
    const { runs } = this.#scope;
    const run = this.#active.get(id);
    if (run?.execution) return run.execution.cancel();
    if (!this.isOpen(id) && !this.wasSetAside(id)) return;
    const needsMark = !this.#scope.rulesOf(run?.input ?? JSON.parse(runs.load(id).input)).isUnique;
    this.#active.delete(id);
    run?.left.resolve();
    run?.safe.resolve();
    runs.finish(id, needsMark);
    this.#scope.ended(id, true);
    this.#endTurn(id);
  }

  /** Every run that is yet to end, or was given up. */
  *all(): Iterable<{ id: string; input: Input }> {
    const stored = this.#scope.runs.ids().filter((id) => !this.#active.has(id));
    yield* Array.from(this.#active, ([id, { input }]) => ({ id, input }));
    for (const id of stored) yield { id, input: JSON.parse(this.#scope.runs.load(id).input || "{}") };
  }

  /** Whether a run has ever been started under this id, as far as is remembered. */
  knows(id: string): boolean {
    return this.#active.has(id) || this.#scope.runs.has(id);
  }

  isOpen(id: string): boolean {
    return this.#active.has(id) || this.#scope.runs.isOpen(id);
  }

  /**
   * Starts the run of an event, once however often that comes. Where the bridge keeps it, the caller must `handOver`
   * before it lets go of the event.
   */
  take(id: string, input: Input, { keeper, turn }: Arrival): void {
    if (this.knows(id)) return;
    if (turn && turn.about.length > 0) this.#order.join(id, turn);
    if (keeper === "row") return this.enqueue(id, input);
    const run = this.#activate({ id, state: "new", tries: 0, stalls: 0, pass: 0, progress: 0 }, input);
    run.isWatched = keeper !== "bridge";
    if (keeper === "saved") this.#begin(run);
    if (run.isWatched) this.#scope.changed();
    // A feature has yet to write down that it has started the run.
    if (keeper === "feature") this.#scope.keepAlive(this.#executeOnceWritten(run));
    else if (!this.#order.isWaiting(id)) this.#execute(run, "");
  }

  /** Stores a run, to be started by the next `wake`, or when its turn has come. */
  enqueue(id: string, input: Input): void {
    const isWaiting = this.#order.isWaiting(id);
    this.#scope.runs.insert({ id, state: isWaiting ? "queued" : "running" }, input, this.#order.turnOf(id));
    if (isWaiting) this.#scope.changed();
    else this.#behind = this.#hasQueued = true;
  }

  /** Resolves when each of the runs has finished, or else after so many milliseconds is stored. */
  async handOver(ids: string[], ms: number): Promise<void> {
    const runs = ids.flatMap((id) => this.#active.get(id) ?? []).filter((run) => !isStored(run.row) && !run.isWatched);
    let open = runs.length;
    const all = Promise.all(runs.map(({ safe }) => safe.promise.then(() => open--)));
    if (open > 0) await within(ms, all);
    // Where runs are only slow for being many, storing them would make them slower.
    for (
      let waited = ms, before = runs.length;
      open > 0 && open < before && waited < BUSY.mostMs;
      waited += BUSY.stepMs
    ) {
      before = open;
      await within(BUSY.stepMs, all);
    }
    for (const run of runs) if (this.#active.get(run.row.id) === run) this.#store(run);
    this.#scope.db.commit();
  }

  /** Something has arrived for a run's wait. */
  poke(id: string): void {
    this.#active.get(id)?.execution?.poke();
    if (this.#active.has(id)) return;
    this.#scope.runs.wake(id);
    this.#behind = true;
  }

  /** Like `wake`, but free where there can be nothing to do. */
  async catchUp(): Promise<void> {
    if (this.#behind) await this.#launch();
  }

  /** Has the runs in memory look at the clock. */
  pokeAll(): void {
    for (const { execution } of this.#active.values()) execution?.poke();
  }

  /** Starts the runs that were cut off, and those that are due. */
  async wake(): Promise<void> {
    this.pokeAll();
    for (const { run: id, until } of this.#order.holdingUp()) {
      if (until > now()) continue;
      this.#scope.tell(id, this.#active.get(id)?.input ?? JSON.parse(this.#scope.runs.load(id).input), {
        is: "passed",
      });
      this.#scope.runs.dropTurn(id);
      this.#endTurn(id);
    }
    await this.#launch();
  }

  async #launch(): Promise<void> {
    const { runs, db } = this.#scope;
    this.#hasQueued = false;
    const cutOff = cutOffRuns(runs, this.#active);
    const { room } = this;
    const due = runs.due(room);
    this.#behind = cutOff.hasSuspects || due.length === room;
    const rows = [...cutOff.rows, ...due];
    if (rows.length === 0) return;

    const starting = rows.map((row) => {
      const { input, log } = runs.load(row.id);
      const run = this.#activate({ ...row, pass: row.pass + 1 }, JSON.parse(input));
      this.#write(run, "running");
      return { run, log };
    });
    this.#scope.changed();
    // The count of tries must be on disk before a handler has the chance to kill the scope.
    await db.storage.sync();
    for (const { run, log } of starting) {
      if (this.#active.get(run.row.id) !== run) continue;
      if (run.row.tries > MAX_TRIES) this.#giveUp(run, { is: "set-aside" });
      else this.#execute(run, log);
    }
  }

  #activate(row: Active<Input>["row"], input: Input): Active<Input> {
    const run = {
      row,
      input,
      left: Promise.withResolvers<void>(),
      safe: Promise.withResolvers<void>(),
    };
    this.#active.set(row.id, run);
    this.#scope.keepAlive(run.left.promise);
    return run;
  }

  async #executeOnceWritten(run: Active<Input>): Promise<void> {
    await Promise.resolve();
    await this.#scope.db.storage.sync();
    if (this.#active.get(run.row.id) === run) this.#execute(run, "");
  }

  #begin({ row, input }: Active<Input>): void {
    if (row.state !== "new") return;
    this.#scope.runs.begin(row.id, input, this.#order.turnOf(row.id));
    row.state = "begun";
  }

  #execute(run: Active<Input>, log: string, reading?: Reading): void {
    const { id, tries, stalls } = run.row;
    run.execution = new Execution(log, this.#storeOf(run), {
      recovering: tries + stalls > 0,
      stalls,
      reading,
      onStep: this.#scope.stepWatcher(id, run.input, log),
      endsWithHandler: this.#scope.rulesOf(run.input).endsWithHandler,
    });
    const handler = this.#scope.handlerFor(id, run.input, run.execution);
    if (handler) run.execution.run(handler);
    else this.#stall(run, { is: "interrupted", error: NO_HANDLER }, { is: "changed" });
  }

  #storeOf(run: Active<Input>): RunStore {
    const { db, runs, gate } = this.#scope;
    const { id } = run.row;
    return {
      gate,
      now,
      secret: () => this.#scope.secretOf(id),
      transaction: (work) => db.transaction(work),
      isStored: () => isStored(run.row) || run.isWatched === true,
      append: (lines) => {
        this.#begin(run);
        runs.append(id, lines);
      },
      commit: () => db.settle(),
      waitOpened: ({ source }) => {
        this.#endTurn(id);
        if (!source) return;
        this.#store(run);
        run.execution?.save();
        this.#scope.changed();
      },
      ended: (ending) => this.#ended(run, ending),
      unpark: () => {
        const row = runs.find(id);
        if (this.#active.has(id) || row?.state !== "waiting" || row.pass !== run.row.pass) return false;
        Object.assign(run, { row, left: Promise.withResolvers() });
        this.#write(run, "running");
        this.#active.set(id, run);
        this.#scope.keepAlive(run.left.promise);
        this.#scope.changed();
        return true;
      },
    };
  }

  /** The listeners of the next event about the same thing need not wait for this run any longer. */
  #endTurn(id: string): void {
    for (const next of this.#order.leave(id)) {
      const run = this.#active.get(next);
      if (run) {
        // Not from within the run before it, which may be in the middle of a step.
        queueMicrotask(() => this.#active.get(next) === run && this.#execute(run, ""));
        continue;
      }
      this.#scope.runs.promote(next, this.#order.turnOf(next));
      this.#behind = this.#hasQueued = true;
      this.#scope.changed();
    }
  }

  /** The scope takes the run over from the bridge. One that is waiting for its turn does so outside memory. */
  #store(run: Active<Input>): void {
    if (isStored(run.row)) return;
    if (!run.execution) {
      this.enqueue(run.row.id, run.input);
      this.#active.delete(run.row.id);
      run.left.resolve();
    } else {
      this.#write(run, "running");
      run.execution.save();
    }
    run.safe.resolve();
    this.#scope.changed();
  }

  #write(run: Active<Input>, state: "running" | "waiting", wakeAt?: number): void {
    const { id } = run.row;
    const turn = this.#order.turnOf(id);
    const { runs } = this.#scope;
    const hasRow = run.row.state !== "new" && !runs.isRowless(id);
    run.row.state = state;
    if (hasRow) runs.update(run.row as RunRow, turn, wakeAt);
    else runs.insert(run.row as RunRow, run.input, turn, wakeAt);
    if (wakeAt !== undefined) this.#scope.waits(wakeAt);
  }

  #ended(run: Active<Input>, ending: Ending): void {
    const { runs } = this.#scope;
    const { row } = run;
    const wasStored = isStored(row);
    const needsMark = !this.#scope.rulesOf(run.input).isUnique;
    switch (ending.is) {
      case "restart":
        return this.#execute(run, runs.load(row.id).log, ending.reading);
      case "cancelled":
      case "finished":
        if ("open" in ending && ending.open.length > 0)
          this.#scope.tell(row.id, run.input, { is: "left-behind", open: ending.open });
        if (row.state !== "new") runs.finish(row.id, needsMark);
        else if (needsMark) runs.mark(row.id);
        if (row.state !== "new" || run.isWatched) this.#scope.ended(row.id, wasStored);
        this.#endTurn(row.id);
        return this.#leave(run, wasStored || run.isWatched === true);
      case "parked":
        Object.assign(row, { tries: 0, stalls: 0 });
        this.#write(run, "waiting", ending.until);
        this.#scope.parked(row.id, (step) => run.execution?.waitsAt(step) ?? false);
        return this.#leave(run, true);
      case "interrupted":
        return this.#stall(run, ending, { is: "set-aside" });
      default:
        return this.#giveUp(run, ending);
    }
  }

  /** The run is tried again later, or after about a day of that ends with `failure`. */
  #stall(run: Active<Input>, { error, until }: Ending & { is: "interrupted" }, failure: Failure): void {
    const { row } = run;
    if (run.execution?.hasAdvanced) row.stalls = 0;
    if (row.stalls >= MAX_STALLS) return this.#giveUp(run, failure);
    this.#scope.tell(row.id, run.input, { is: "stalled", error });
    const pause = pauseAfter(row.stalls++);
    const retryAt = (error instanceof Interruption ? error.retryAt : undefined) ?? now() + pause;
    this.#write(run, "waiting", Math.min(retryAt, until ?? retryAt));
    this.#leave(run, true);
  }

  #giveUp(run: Active<Input>, failure: Failure): void {
    const { id } = run.row;
    this.#write(run, "running");
    this.#scope.runs.setAside(id);
    this.#scope.ended(id, true);
    this.#endTurn(id);
    this.#scope.tell(id, run.input, failure);
    this.#leave(run, true);
  }

  #leave(run: Active<Input>, changed: boolean): void {
    this.#active.delete(run.row.id);
    run.safe.resolve();
    run.left.resolve();
    if (changed) this.#scope.db.commit();
    if (changed) this.#scope.changed(run.input);
    if (this.#behind) this.#scope.keepAlive(this.catchUp());
  }
}

function isStored({ state }: { state: string }): boolean {
  return state !== "new" && state !== "begun";
}
