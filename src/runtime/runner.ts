import type { WaitInterest } from "../protocol/index.ts";
import { within } from "../values/index.ts";
import { now } from "./clock.ts";
import { Execution } from "./steps/execution.ts";
import type { Ending, Keeper, Wait } from "./steps/terms.ts";
import type { Database } from "./storage/database.ts";
import type { RunRow, Runs } from "./storage/runs.ts";
import type { Waits } from "./storage/waits.ts";

/** A run that ends within this time is never stored. For a slower one, the scope's next events must not wait. */
const GRACE_MS = 500;
const MAX_TRIES = 5;
/** From this try on, a run goes alone, so that those that only died beside a harmful one are not blamed. */
const SUSPECT_FROM = 2;
/** With pauses that double up to an hour, about a day. */
const MAX_STALLS = 32;
/** How many runs an alarm wakes at a time. */
const MAX_AWAKE = 200;

export type Failure = "changed" | "set-aside";

/** What a runner needs from its scope. `Input` is all that a run is started with, as plain data. */
export interface RunnerScope<Input> {
  db: Database;
  runs: Runs;
  waits: Waits;
  /** The handler for an input, or `undefined` if a deploy has removed it. The handler does not reject. */
  handlerFor(id: string, input: Input, execution: Execution): (() => Promise<void>) | undefined;
  failed(id: string, input: Input, failure: Failure): void;
  parked(until: number): void;
  stalled(id: string, error: unknown): void;
  /** The stored runs or waits have changed, perhaps because the run with this input has left memory. */
  changed(left?: Input): void;
  keepAlive(work: Promise<unknown>): void;
}

interface Active<Input> {
  /** Its state is `new` while it has no row. */
  row: Omit<RunRow, "state"> & { state: RunRow["state"] | "new" };
  input: Input;
  execution?: Execution;
  reserved: Set<number>;
  waiting: Set<number>;
  /** Resolves when it has left memory. */
  left: PromiseWithResolvers<void>;
  /** Resolves when the bridge may forget its event. */
  safe: PromiseWithResolvers<void>;
}

/** Starts, parks, wakes and recovers a scope's runs. */
export class Runner<Input> {
  readonly #scope: RunnerScope<Input>;
  readonly #active = new Map<string, Active<Input>>();
  /**
   * Runs that have ended without a row. Their marks are written together, before their events are acknowledged: each
   * commit holds up the scope's requests to Discord until it is on disk.
   */
  readonly #unmarked = new Set<string>();
  /** Ids that were looked up together, and have not been started since. */
  #absent = new Set<string>();
  /** Whether the table may hold runs that should be in memory and are not. */
  #behind = true;
  #hasQueued = false;

  constructor(scope: RunnerScope<Input>) {
    this.#scope = scope;
  }

  get activeCount(): number {
    return this.#active.size;
  }

  /** How many more runs that are due can be woken now. */
  get room(): number {
    return Math.max(0, MAX_AWAKE - this.#active.size);
  }

  /** Whether a run has been stored since the last `wake`. */
  get hasQueued(): boolean {
    return this.#hasQueued;
  }

  wasSetAside(id: string): boolean {
    return this.#scope.runs.find(id)?.state === "aside";
  }

  /** Ends a stored run, awake or not, without running any more of it. */
  cancel(id: string): void {
    const run = this.#active.get(id);
    if (run?.execution) return run.execution.cancel();
    if (!this.isOpen(id)) return;
    this.#active.delete(id);
    run?.left.resolve();
    this.#scope.runs.finish(id);
    this.#scope.waits.closeAll(id);
  }

  /** Whether a run has ever been started under this id, as far as is remembered. */
  knows(id: string): boolean {
    if (this.#active.has(id) || this.#unmarked.has(id)) return true;
    return !this.#absent.has(id) && this.#scope.runs.find(id) !== undefined;
  }

  /** Looks up in one query the ids that `knows` is about to be asked for. */
  expect(ids: string[]): void {
    this.#absent = new Set(
      ids.length > 0
        ? this.#scope.runs.absent(ids).filter((id) => !this.#active.has(id) && !this.#unmarked.has(id))
        : [],
    );
  }

  isOpen(id: string): boolean {
    return this.#active.has(id) || this.#scope.runs.isOpen(id);
  }

  /**
   * Starts the run of an event, once however often that comes: in memory alone, unless it is to be `stored` first.
   * The caller must `handOver` before it lets go of the event.
   */
  take(id: string, input: Input, stored: boolean): void {
    if (this.knows(id)) this.resume(id);
    else if (stored) this.enqueue(id, input);
    else this.#execute(this.#activate({ id, state: "new", tries: 0, stalls: 0, pass: 0 }, input), "");
  }

  /** Stores a run, to be started by the next `wake`. */
  enqueue(id: string, input: Input): void {
    this.#absent.delete(id);
    this.#scope.runs.insert(id, "running", JSON.stringify(input));
    this.#behind = this.#hasQueued = true;
  }

  /** An event has come again. If its run was cut off before the scope took it over, the scope does so now. */
  resume(id: string): void {
    const row = this.#active.has(id) ? undefined : this.#scope.runs.find(id);
    if (row?.state !== "begun") return;
    this.#scope.runs.update({ ...row, state: "running" });
    this.#behind = true;
  }

  /** Resolves when each of the runs has finished or is stored. */
  async handOver(ids: string[]): Promise<void> {
    const runs = ids.flatMap((id) => this.#active.get(id) ?? []).filter(({ row }) => !isStored(row));
    if (runs.length > 0) await within(GRACE_MS, Promise.all(runs.map(({ safe }) => safe.promise)));
    for (const run of runs) if (this.#active.get(run.row.id) === run) this.#store(run);
    if (this.#unmarked.size > 0) this.#scope.runs.mark([...this.#unmarked]);
    this.#unmarked.clear();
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

  /** Starts the runs that were cut off, and those that are due. */
  async wake(): Promise<void> {
    for (const { execution } of this.#active.values()) execution?.poke();
    await this.#launch();
  }

  async #launch(): Promise<void> {
    const { runs, db } = this.#scope;
    this.#hasQueued = false;
    const cutOff = runs.running().filter(({ id }) => !this.#active.has(id));
    const suspects = cutOff.filter(({ tries }) => tries >= SUSPECT_FROM).sort((a, b) => a.tries - b.tries);
    const hasSuspect = [...this.#active.values()].some(({ row }) => row.tries > SUSPECT_FROM);
    const { room } = this;
    const due = runs.due(room);
    this.#behind = suspects.length > 0 || due.length === room;
    const rows = [...cutOff.filter(({ tries }) => tries < SUSPECT_FROM), ...suspects.slice(0, hasSuspect ? 0 : 1)].map(
      (row) => ({ ...row, tries: row.tries + 1 }),
    );
    rows.push(...due);
    if (rows.length === 0) return;

    const starting = rows.map((row) => {
      const next: RunRow = { ...row, state: "running", pass: row.pass + 1 };
      const { input, log } = runs.load(row.id);
      runs.update(next);
      return { run: this.#activate(next, JSON.parse(input)), log };
    });
    this.#scope.changed();
    // The count of tries must be on disk before a handler has the chance to kill the scope.
    await db.storage.sync();
    for (const { run, log } of starting) {
      if (this.#active.get(run.row.id) !== run) continue;
      if (run.row.tries > MAX_TRIES) this.#giveUp(run, "set-aside");
      else this.#execute(run, log);
    }
  }

  #activate(row: Active<Input>["row"], input: Input): Active<Input> {
    const run = {
      row,
      input,
      reserved: new Set<number>(),
      waiting: new Set<number>(),
      left: Promise.withResolvers<void>(),
      safe: Promise.withResolvers<void>(),
    };
    this.#absent.delete(row.id);
    this.#active.set(row.id, run);
    this.#scope.keepAlive(run.left.promise);
    return run;
  }

  #execute(run: Active<Input>, log: string): void {
    const options = { recovering: run.row.tries + run.row.stalls > 0, reserved: run.reserved };
    run.waiting.clear();
    run.execution = new Execution(log, this.#keeperOf(run), options);
    const handler = this.#scope.handlerFor(run.row.id, run.input, run.execution);
    if (handler) run.execution.run(handler);
    else this.#giveUp(run, "changed");
  }

  #keeperOf(run: Active<Input>): Keeper {
    const { db, runs, waits } = this.#scope;
    const { id } = run.row;
    return {
      now,
      transaction: (work) => db.transaction(work),
      isStored: () => isStored(run.row),
      append: (lines) => {
        if (run.row.state !== "new") return runs.append(id, lines);
        runs.insert(id, "begun", JSON.stringify(run.input), lines);
        run.row.state = "begun";
      },
      waitOpened: ({ step, data }: Wait) => {
        run.waiting.add(step);
        const { deadline, interest } = data as Wait["data"] & { interest?: WaitInterest };
        if (interest) waits.open(id, step, deadline, interest);
        this.#store(run);
        run.execution?.save();
        this.#scope.changed();
      },
      waitClosed: ({ step }) => {
        run.waiting.delete(step);
        waits.close(id, (open) => open === step);
      },
      ended: (ending) => this.#ended(run, ending),
      unpark: () => {
        const row = runs.find(id);
        if (this.#active.has(id) || row?.state !== "waiting" || row.pass !== run.row.pass) return false;
        Object.assign(run, { row: { ...row, state: "running" }, left: Promise.withResolvers() });
        runs.update(run.row as RunRow);
        this.#active.set(id, run);
        this.#scope.keepAlive(run.left.promise);
        this.#scope.changed();
        return true;
      },
    };
  }

  /** The scope takes the run over from the bridge. */
  #store(run: Active<Input>): void {
    if (isStored(run.row)) return;
    this.#write(run, "running");
    run.execution?.save();
    run.safe.resolve();
    this.#scope.changed();
  }

  #write(run: Active<Input>, state: "running" | "waiting", wakeAt?: number): void {
    if (run.row.state === "new") this.#scope.runs.insert(run.row.id, "begun", JSON.stringify(run.input));
    run.row.state = state;
    this.#scope.runs.update(run.row as RunRow, wakeAt);
  }

  #ended(run: Active<Input>, ending: Ending): void {
    const { runs, waits } = this.#scope;
    const { row } = run;
    const wasStored = isStored(row);
    switch (ending.is) {
      case "restart":
        run.reserved.add(ending.reserve);
        return this.#execute(run, runs.load(row.id).log);
      case "changed":
        return this.#giveUp(run, "changed");
      case "cancelled":
      case "finished":
        if (row.state === "new") this.#unmarked.add(row.id);
        else runs.finish(row.id);
        if (wasStored) waits.closeAll(row.id);
        return this.#leave(run, wasStored);
      case "parked":
        Object.assign(row, { tries: 0, stalls: 0 });
        this.#write(run, "waiting", ending.until);
        this.#scope.parked(ending.until);
        waits.close(row.id, (step) => !run.waiting.has(step));
        return this.#leave(run, true);
      case "interrupted":
        this.#scope.stalled(row.id, ending.error);
        if (run.execution?.hasAdvanced) row.stalls = 0;
        if (row.stalls >= MAX_STALLS) return this.#giveUp(run, "set-aside");
        this.#write(run, "waiting", now() + Math.min(3_600_000, 2000 * 2 ** row.stalls++));
        return this.#leave(run, true);
    }
  }

  #giveUp(run: Active<Input>, failure: Failure): void {
    const { id } = run.row;
    this.#write(run, "running");
    this.#scope.runs.setAside(id);
    this.#scope.waits.closeAll(id);
    this.#scope.failed(id, run.input, failure);
    this.#leave(run, true);
  }

  #leave(run: Active<Input>, changed: boolean): void {
    this.#active.delete(run.row.id);
    run.safe.resolve();
    run.left.resolve();
    if (changed) this.#scope.changed(run.input);
    if (this.#behind) this.#scope.keepAlive(this.catchUp());
  }
}

function isStored({ state }: { state: string }): boolean {
  return state !== "new" && state !== "begun";
}
