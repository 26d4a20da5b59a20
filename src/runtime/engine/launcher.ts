import { inFrame } from "../../context/index.ts";
import type { RunRow, StoredRun } from "../storage/run-rows.ts";
import { AwakeRun } from "./awake-run.ts";
import { groupSizeFor, isSuspect, MAX_TRIES, wasCutOff, withNextTry } from "./retries.ts";
import type { Runner } from "./runner.ts";
import { restsOnBridge } from "./saving.ts";
import type { Priority } from "./scheduler.ts";

/**
 * A run that has yet to start is stored at once if its line for room or for a turn is longer than this, so that the
 * bridge can send the next events.
 */
export const LONG_LINE = 100;
/** How many rows of due runs are read at a time. */
const PAGE = 200;

/**
 * Starts each run once it has its turn and the scheduler has given it room. It brings stored runs into memory for that.
 */
export class Launcher<Input> {
  /** Whether the launcher has looked for the runs that an earlier instance of the scope left unfinished. */
  hasRecovered = false;
  readonly #runner: Runner<Input>;
  /** The runs that `ask` was called for since `#launch` last ran, by id. */
  readonly #asked = new Map<string, Priority>();
  /** The runs that may be what crashes the scope, by id. They wait here to be tried in small groups. */
  readonly #suspects = new Map<string, RunRow>();
  /** The stored runs that `#launch` has brought into memory and has yet to start, with their logs. */
  #loaded: { run: AwakeRun<Input>; log: string }[] = [];
  /** The call of `#launch` that is scheduled and has not begun. */
  #next: Promise<void> | undefined;

  constructor(runner: Runner<Input>) {
    this.#runner = runner;
  }

  /** Starts a new run whose turn has come, or has it wait for room. */
  start(run: AwakeRun<Input>): void {
    const { scheduler, scope } = this.#runner;
    const { id, input } = run;
    const priority = this.#firstPriority(input);
    if (scheduler.apply({ id, handler: scope.handlerName(input), priority })) this.#execute(run, "");
    else if (scheduler.lineLength(id) > LONG_LINE) run.store();
  }

  /** Has a stored run go on as soon as there is room. */
  ask(id: string, priority: Priority): void {
    if (this.#asked.get(id) !== "urgent") this.#asked.set(id, priority);
    this.#launchSoon();
  }

  /** Frees the run's room, or its position in the line for room, and lets a waiting run have it. */
  release(id: string): void {
    const { scheduler } = this.#runner;
    scheduler.leave(id);
    if (!this.hasRecovered || scheduler.waitingCount > 0 || this.#suspects.size > 0) this.#launchSoon();
  }

  /** Ends the run's turn, so that the listeners of the next event about the same thing need not wait for it. */
  endTurn(id: string): void {
    const { order, awake, scope } = this.#runner;
    for (const next of order.leave(id)) {
      if (!awake.has(next)) scope.runs.promote(next, order.turnOf(next));
      this.ask(next, "due");
    }
  }

  /** Resolves when the runs given to `ask`, and those that a crash cut off, have started or are waiting in line. */
  async catchUp(): Promise<void> {
    if (!this.hasRecovered) this.#launchSoon();
    await this.#next;
  }

  /** Like `catchUp`, but it also wakes the parked runs whose time has come. */
  wakeDue(): Promise<void> {
    return this.#launch(true);
  }

  /**
   * Schedules `#launch` in a microtask, unless it is scheduled already. It cannot run at once, because the caller may
   * be in the middle of a step or a transaction. A microtask is still in the same commit as the caller's writes.
   */
  #launchSoon(): void {
    if (this.#next) return;
    this.#next = inFrame(undefined, async () => {
      await Promise.resolve();
      this.#next = undefined;
      await this.#launch(!this.hasRecovered);
    });
    this.#runner.scope.keepAlive(this.#next);
  }

  async #launch(wakesDue: boolean): Promise<void> {
    const { scope, scheduler } = this.#runner;
    if (!this.hasRecovered) this.#recover();
    for (const [id, priority] of this.#asked) {
      this.#asked.delete(id);
      this.#answer(id, priority);
    }
    if (wakesDue) this.#considerDue();
    this.#trySuspects();
    for (let id = scheduler.next(); id !== undefined; id = scheduler.next()) this.#admit(id);

    const loaded = this.#loaded;
    this.#loaded = [];
    if (loaded.length === 0) return;
    scope.changed();
    // The count of tries must be on disk before a handler has the chance to kill the scope.
    await scope.db.storage.sync();
    for (const { run, log } of loaded) {
      if (!run.isAwake) continue;
      if (run.counts.tries > MAX_TRIES) run.giveUp({ is: "set-aside" });
      else this.#execute(run, log);
    }
  }

  #recover(): void {
    const { scope, lines } = this.#runner;
    this.hasRecovered = true;
    lines.restore(scope.runs.pending.tickets());
    for (const id of scope.runs.pending.unfinished()) if (!this.#runner.awake.has(id)) this.#answer(id, "due");
  }

  #answer(id: string, priority: Priority): void {
    const { scope, awake } = this.#runner;
    const run = awake.get(id);
    // A run that is in memory with no pass, and whose event the bridge still keeps, was waiting for its turn. That turn
    // has now come.
    if (run && !run.execution && restsOnBridge(run.custody)) this.start(run);
    const row = run ? undefined : scope.runs.withInput(id);
    if (row && row.state !== "queued" && row.state !== "aside") this.#consider(row, priority);
  }

  /**
   * Loads or lines up every parked run that is due, a page at a time. A row then stops being due, so no row is read
   * twice.
   */
  #considerDue(): void {
    for (let rows: StoredRun[] | undefined; !rows || rows.length >= PAGE; ) {
      rows = this.#runner.scope.runs.pending.due(PAGE);
      for (const row of rows) this.#consider(row, "due");
    }
  }

  /** Loads a stored run if there is room, and otherwise puts it in line. A suspect is left for `#trySuspects`. */
  #consider(row: StoredRun, wanted: Priority): void {
    const { scope, scheduler } = this.#runner;
    const { id, state, isUnstarted } = row;
    const counted = withNextTry(scope.runs, row);
    if (wasCutOff(row) && isSuspect(counted)) {
      // The suspect gives up its tickets, which would hold up the suspects that are tried before it.
      this.#runner.lines.leave(id);
      return void this.#suspects.set(id, counted);
    }
    const input: Input = JSON.parse(row.input);
    const priority = state === "ready" && isUnstarted ? this.#firstPriority(input) : wanted;
    if (scheduler.apply({ id, handler: scope.handlerName(input), priority })) return this.#load(counted);
    if (state === "waiting" || state === "limited") scope.runs.setReady(id);
    scope.changed();
  }

  #firstPriority(input: Input): Priority {
    return this.#runner.scope.rulesOf(input).isBulk ? "bulk" : "urgent";
  }

  /**
   * Loads the waiting suspects, those with the fewest tries first. It stops when one more would put more suspects in
   * memory together than `groupSizeFor` allows for any of them.
   */
  #trySuspects(): void {
    const { scope, awake, scheduler } = this.#runner;
    if (this.#suspects.size === 0) return;
    const group = [...awake.values()].map(({ counts }) => counts).filter(isSuspect);
    for (const row of [...this.#suspects.values()].sort((a, b) => a.tries - b.tries)) {
      if ([...group, row].some((member) => groupSizeFor(member) <= group.length)) return;
      this.#suspects.delete(row.id);
      if (!scope.runs.isOpen(row.id)) continue;
      group.push(row);
      scheduler.seat(row.id, "suspect");
      this.#load(row);
    }
  }

  /** Starts or loads a waiting run to which the scheduler has given room. */
  #admit(id: string): void {
    const { scope, awake, scheduler } = this.#runner;
    const run = awake.get(id);
    if (run) return this.#execute(run, "");
    const row = scope.runs.find(id);
    if (row) this.#load(withNextTry(scope.runs, row));
    else scheduler.leave(id);
  }

  /** Brings a stored run into memory. If its parked pass was kept, that pass goes on, and no replay is needed. */
  #load({ id, tries, stalls, pass, progress }: RunRow): void {
    if (this.#runner.kept.take(id)?.wake()) return;
    const { input, log } = this.#runner.scope.runs.load(id);
    const counts = { id, tries, stalls, progress, pass: pass + 1 };
    const run = new AwakeRun(this.#runner, counts, JSON.parse(input), "stored");
    run.write("running");
    this.#loaded.push({ run, log });
  }

  #execute(run: AwakeRun<Input>, log: string): void {
    // A first pass restarts its event's `TURN_MS`, so that the time spent waiting for room does not count.
    if (!log) this.#runner.order.renew(run.id);
    run.execute(log);
  }
}
