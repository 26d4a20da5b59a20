import { within } from "../../values/index.ts";
import { now } from "../platform/clock.ts";
import { AwakeRun } from "./awake-run.ts";
import { EventOrder, type Turn } from "./event-order.ts";
import { GroupCommit } from "./group-commit.ts";
import { KeptPasses } from "./kept-passes.ts";
import { Launcher, LONG_LINE } from "./launcher.ts";
import { RequestLines } from "./request-lines.ts";
import type { RunnerScope } from "./runner-scope.ts";
import { type Custody, isSaved, restsOnBridge, restsOnWatchdog } from "./saving.ts";
import { Scheduler } from "./scheduler.ts";
import type { LooseTimer } from "./types.ts";

/**
 * When its time is up, `handOver` waits a further `stepMs` at a time as long as runs keep ending, until it has waited
 * `mostMs` in all. Then it stores the remaining runs.
 */
const BUSY = { stepMs: 150, mostMs: 2000 };

/** How the run of an event is to be started. */
interface RunStart {
  custody: Custody;
  turn?: Pick<Turn, "event" | "about"> | undefined;
  /** An earlier try of the run may have been cut off before it had saved anything. */
  isRepeat?: boolean | undefined;
}

/** Starts, wakes and cancels a scope's runs, for the scope and its features. The objects in its fields do the work. */
export class Runner<Input> {
  readonly scope: RunnerScope<Input>;
  readonly commits: GroupCommit;
  /** The runs that are in memory, by id. */
  readonly awake = new Map<string, AwakeRun<Input>>();
  readonly order = new EventOrder(now);
  readonly scheduler = new Scheduler();
  readonly lines = new RequestLines((run) => this.poke(run));
  readonly launcher: Launcher<Input> = new Launcher(this);
  readonly kept = new KeptPasses();
  /** The handlers' timers that have outlived their runs, and have yet to ring. Tests wait for the short ones. */
  readonly looseTimers = new Set<LooseTimer>();
  /** One function for each `handOver` that is waiting. Calling the function ends that wait. */
  readonly #handOvers = new Set<() => void>();
  /** How many calls of `hurryUntil` are under way. While any is, `handOver` stores runs at once. */
  #hurries = 0;

  constructor(scope: RunnerScope<Input>) {
    this.scope = scope;
    this.commits = new GroupCommit(scope.db, scope.gate);
    for (const { id, state, turn } of scope.runs.pending.withTurns()) {
      // A run that was cut off gets the full `TURN_MS` again, since the time for which the scope was down does not
      // count.
      const since = state === "waiting" ? turn.since : now();
      this.order.join(id, { ...turn, since: state === "queued" ? undefined : since });
      if (state === "queued" && !this.order.isWaiting(id)) scope.runs.promote(id, this.order.turnOf(id));
    }
  }

  get activeCount(): number {
    return this.awake.size;
  }

  /**
   * The number of runs and steps that wait for room, a turn or a rate limit. It is `undefined` until this instance of
   * the scope has looked for its unfinished runs.
   */
  get backlog(): number | undefined {
    const { launcher, scheduler, order, lines } = this;
    return launcher.hasRecovered ? scheduler.waitingCount + order.waitingCount + lines.waitingCount : undefined;
  }

  /** Whether any run in memory has no row and no bridge to bring it back after a crash, and so needs the watchdog. */
  get isWatching(): boolean {
    return [...this.awake.values()].some(({ custody }) => restsOnWatchdog(custody));
  }

  /** For each run in memory, a promise that resolves when the run has left memory. */
  get leavings(): Promise<void>[] {
    return Array.from(this.awake.values(), ({ left }) => left.promise);
  }

  wasSetAside(id: string): boolean {
    return this.scope.runs.find(id)?.state === "aside";
  }

  /** Whether a run with this id is in memory, is saved, or has left a mark that is still kept. */
  knows(id: string): boolean {
    return this.awake.has(id) || this.scope.runs.has(id);
  }

  isOpen(id: string): boolean {
    return this.awake.has(id) || this.scope.runs.isOpen(id);
  }

  waitsForRoom(id: string): boolean {
    return this.scheduler.lineLength(id) > 0;
  }

  /** Yields every run that has yet to end, or was given up. */
  *all(): Iterable<{ id: string; input: Input }> {
    const stored = this.scope.runs.ids().filter((id) => !this.awake.has(id));
    yield* Array.from(this.awake, ([id, { input }]) => ({ id, input }));
    for (const id of stored) yield { id, input: this.#inputOf(id) };
  }

  /**
   * Starts the run of an event, or lines it up. Does nothing if the run is known already. If `custody` leaves the event
   * with the bridge, the caller must await `handOver` before it acknowledges the event.
   */
  take(id: string, input: Input, { custody, turn, isRepeat }: RunStart): void {
    if (this.knows(id)) return;
    const tries = isRepeat ? 1 : 0;
    if (turn && turn.about.length > 0) this.order.join(id, turn);
    // A saved run that must wait for its turn needs a row, since only a row can record that it is waiting.
    if (custody === "stored" || (isSaved(custody) && this.order.isWaiting(id))) return this.enqueue(id, input, tries);
    const run = new AwakeRun(this, { id, tries, stalls: 0, pass: 0, progress: 0 }, input, custody);
    if (restsOnWatchdog(custody)) this.scope.changed();
    if (custody === "promised") this.scope.keepAlive(this.#executeOncePromised(run));
    else if (!this.order.isWaiting(id)) this.launcher.start(run);
    else if (this.order.lineLength(id) > LONG_LINE) this.#storeAllWithTurns();
  }

  /** Stores a run, which starts in a moment, or when its turn has come. */
  enqueue(id: string, input: Input, tries = 0): void {
    const state = this.order.isWaiting(id) ? "queued" : "running";
    this.scope.runs.insert({ id, state, tries, turn: this.order.turnOf(id) }, input);
    if (state === "running") this.launcher.ask(id, "due");
    this.scope.changed();
  }

  /**
   * Resolves when the bridge may forget the events of these runs, because each has ended or is stored. Runs are stored
   * after `ms`, or somewhat later while others keep ending (see `BUSY`), or at once during `hurryUntil`.
   */
  async handOver(ids: string[], ms: number): Promise<void> {
    const runs = ids.flatMap((id) => this.awake.get(id) ?? []).filter(({ custody }) => restsOnBridge(custody));
    let open = runs.length;
    const { promise: all, resolve: end } = Promise.withResolvers<void>();
    void Promise.all(runs.map(({ safe }) => safe.promise.then(() => open--))).then(() => end());
    if (this.#hurries > 0) end();
    this.#handOvers.add(end);
    if (open > 0) await within(ms, all);
    // If the runs are slow only because there are many, storing them would make them slower. So wait while some keep
    // ending.
    for (let waited = ms, before = runs.length; open > 0 && open < before && waited < BUSY.mostMs; ) {
      before = open;
      waited += BUSY.stepMs;
      await within(BUSY.stepMs, all);
    }
    this.#handOvers.delete(end);
    for (const run of runs) if (run.isAwake) run.store();
    this.scope.db.commit();
  }

  /**
   * Until `work` is done, has `handOver` store runs at once, so that their events are acknowledged without delay.
   * `work` must not reject.
   */
  async hurryUntil(work: Promise<void>): Promise<void> {
    this.#hurries++;
    for (const end of this.#handOvers) end();
    await work;
    this.#hurries--;
  }

  /** Ends a run, whether it is in memory, stored or given up, without running any more of it. */
  cancel(id: string): void {
    const { scope, launcher, lines } = this;
    const run = this.awake.get(id);
    if (run) return run.cancel();
    this.kept.drop(id);
    if (!this.isOpen(id) && !this.wasSetAside(id)) return;
    scope.runs.finish(id, !scope.rulesOf(this.#inputOf(id)).isUnique);
    scope.ended(id, true);
    lines.leave(id);
    launcher.release(id);
    launcher.endTurn(id);
  }

  /** Wakes a run because something that it waits for has come: an answer, a lock, or the call of a ticket. */
  poke(id: string): void {
    const run = this.awake.get(id);
    if (run) run.execution?.poke();
    else this.launcher.ask(id, "urgent");
  }

  /** Like `poke`, but a parked run is only made due, so that the alarm wakes it in a new invocation. */
  pokeByAlarm(id: string): void {
    const run = this.awake.get(id);
    if (run) run.execution?.poke();
    else this.scope.runs.wake(id);
    this.scope.changed();
  }

  /** Has every run in memory check its deadlines. */
  pokeAll(): void {
    for (const { execution } of this.awake.values()) execution?.poke();
  }

  /** Resolves when the runs that were cut off, and those that have just been stored, have started or are in line. */
  catchUp(): Promise<void> {
    return this.launcher.catchUp();
  }

  /**
   * Like `catchUp`, but it also ends the turns that have held up another event for `TURN_MS`, and wakes the parked runs
   * that are due.
   */
  wake(): Promise<void> {
    this.pokeAll();
    for (const id of this.order.overdue((run) => this.waitsForRoom(run))) {
      this.scope.tell(id, this.#inputOf(id), { is: "passed" });
      this.scope.runs.dropTurn(id);
      this.launcher.endTurn(id);
    }
    return this.launcher.wakeDue();
  }

  /**
   * Stores each run that is in memory and has a turn, whether or not that turn has come. If only the newest run were
   * stored, after a crash it would go before the earlier runs, whose events the bridge has to send again.
   */
  #storeAllWithTurns(): void {
    for (const run of this.awake.values()) if (this.order.turnOf(run.id)) run.store();
  }

  #inputOf(id: string): Input {
    return this.awake.get(id)?.input ?? JSON.parse(this.scope.runs.withInput(id)?.input || "{}");
  }

  /**
   * Starts a loop's run once the loop's own row, which names the run, is on disk. The feature writes that row right
   * after `take` returns. Loops are few, so their runs do not wait for room.
   */
  async #executeOncePromised(run: AwakeRun<Input>): Promise<void> {
    this.scheduler.seat(run.id, this.scope.handlerName(run.input));
    await Promise.resolve();
    await this.scope.db.storage.sync();
    if (run.isAwake) run.execute("");
  }
}
