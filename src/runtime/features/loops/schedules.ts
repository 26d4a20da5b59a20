import { readStarted, STARTED_SLOT } from "../../../extensions/index.ts";
import type { IterationOutcome, LoopCommand, LoopDefinition, LoopStatus, Timing } from "../../../tasks/index.ts";
import { formatDuration } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import { earliest } from "../../scope/alarm.ts";
import type { Scope } from "../../scope/scope.ts";

const MINUTE = 60_000;
/**
 * How many of a loop's last commands, such as `start`, are remembered, so that one which is repeated after a crash is
 * applied only once.
 */
const RECEIPTS = 20;
/**
 * How long a loop's state is kept once the scope has found that the deployed code lacks the loop, as after a rollback.
 * Then it is deleted.
 */
const MISSING_MS = 30 * 86_400_000;

/** A loop's row in `edgecog_loops`. This is a stored format. */
interface LoopState {
  /** The schedule in the code, and the schedule with which `changeInterval` has replaced it. */
  defined: Timing;
  changed?: Timing;
  running: boolean;
  /** When the loop was last due, and when it is next due. */
  dueAt?: number;
  nextAt?: number;
  iteration: number;
  /** Whether `before` has run since the start. */
  prepared: boolean;
  /**
   * The id of the run under way. A run of `after` counts too, so that it never overlaps a run of the restarted loop.
   */
  run?: string;
  /** What the run under way is to do. Until the run has saved something, only this brings it back after a crash. */
  work?: LoopInput["work"] | undefined;
  /** The number of the loop's runs so far, which goes into each run's id. */
  serial: number;
  runNow?: boolean;
  /** Present if `after` must run, as soon as no other run is under way. */
  ended?: { cancelled: boolean };
  lastRunAt?: number;
  failed?: boolean;
  lastError?: string;
  receipts?: string[];
  /** Since when the deployed code has lacked this loop. */
  missingSince?: number;
}

export interface LoopInput {
  kind: "loop";
  name: string;
  guildId?: string;
  work: { iteration: number; prepared: boolean } | { cancelled: boolean };
}

/**
 * Keeps the state of one scope's loops, and starts their runs when they are due. In the bot scope, the cron trigger
 * starts the runs that are due on a whole minute, and the alarm starts the others.
 */
export class Schedules {
  readonly #scope: Scope;
  /** The outcomes of the runs that have done their work and have yet to end, keyed by run id. */
  readonly #outcomes = new Map<string, IterationOutcome>();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /**
   * Starts the loops' runs that are due at `time`, and deletes the state of loops that the code has lacked for
   * `MISSING_MS`.
   */
  advance(time: number): void {
    const { db, name: scope, registry } = this.#scope;
    const stored = this.#states();
    for (const [name, state] of stored) {
      const missingSince = this.#definition(name) ? undefined : (state.missingSince ?? time);
      if (missingSince !== undefined && missingSince < time - MISSING_MS)
        db.run("DELETE FROM edgecog_loops WHERE name = ?", name);
      else if (missingSince !== state.missingSince) this.#save(name, { ...state, missingSince });
    }
    for (const { definition } of registry.tasks.values()) {
      const isHere =
        definition.kind === "loop" && (definition.per === "bot" ? scope === "bot" : stored.has(definition.name));
      if (isHere) this.#change(definition, time, () => {});
    }
  }

  command(name: string, command: LoopCommand, receipt: string): LoopStatus | undefined {
    const loop = this.#definition(name);
    if (!loop) return undefined;
    const time = now();
    const state = this.#change(loop, time, (state) => {
      if (command.op === "status" || state.receipts?.includes(receipt)) return;
      state.receipts = [...(state.receipts ?? []), receipt].slice(-RECEIPTS);
      if (command.op === "cancel" || command.op === "restart") this.#cancel(state);
      if (command.op === "stop" && state.running) end(state, false);
      if ((command.op === "start" || command.op === "restart") && !state.running) start(loop, state, time);
      if (command.op === "runNow") state.runNow = true;
      if (command.op === "changeInterval") retime(loop, Object.assign(state, { changed: command.timing }), time);
    });
    const { running, iteration, lastRunAt, nextAt: nextRunAt, lastError, failed = false } = state;
    return {
      name,
      running,
      busy: state.run !== undefined,
      failed,
      iteration,
      schedule: describeTiming(timingOf(state)),
      lastRunAt,
      nextRunAt,
      lastError,
    };
  }

  record(run: string, outcome: IterationOutcome): void {
    this.#outcomes.set(run, outcome);
  }

  /**
   * Records a run's outcome, in the same commit as the run's end. The loop's next run is queued once this run has left
   * memory.
   */
  runEnded(run: string): void {
    const name = /^loop (\S+) /.exec(run)?.[1];
    const [state, outcome] = [name && this.#state(name), this.#outcomes.get(run)];
    this.#outcomes.delete(run);
    if (!name || !state || state.run !== run) return;
    if (outcome) {
      // If the loop has been stopped meanwhile, a new start must run `before` again.
      state.prepared = outcome.prepared && !state.ended;
      Object.assign(state, { failed: outcome.error !== undefined, lastError: outcome.error ?? state.lastError });
    }
    this.#closeRun(state);
    this.#save(name, state);
  }

  /** Whether a loop's run was cut off before it had saved anything, and so must be started again. */
  get hasCutOff(): boolean {
    return [...this.#states().values()].some((state) => this.#isCutOff(state));
  }

  /**
   * Returns when the alarm is next needed. In the bot scope, the cron trigger serves a tick on a whole minute, unless a
   * further tick is due within that minute.
   */
  nextAlarm(): number | undefined {
    return this.next(
      (at, timing, name) =>
        this.#scope.name !== "bot" ||
        at % MINUTE !== 0 ||
        (this.#definition(name)?.nextAfter(timing, at) ?? Number.POSITIVE_INFINITY) < at + MINUTE,
    );
  }

  /**
   * Returns the next time that a loop in force is due, among the times that pass `counts`. A loop that is overdue
   * because its own run is still under way is left out, since the end of that run starts the next.
   */
  next(counts: (at: number, timing: Timing, name: string) => boolean = () => true): number | undefined {
    const times = [...this.#states()].flatMap(([name, { nextAt, run, ...state }]) =>
      nextAt !== undefined && !(run && nextAt <= now()) && counts(nextAt, timingOf(state), name) && this.#mayRun(name)
        ? nextAt
        : [],
    );
    return earliest(...times);
  }

  /**
   * Returns when a test's skip to `until` should stop for a loop. With `merges`, a loop with set times runs at the last
   * of those times, and a loop with an interval at the end of the skip.
   */
  nextTick(until: number, merges: boolean): number | undefined {
    const ticks = [...this.#scope.registry.tasks.keys()].flatMap((name) => {
      const [loop, state] = [this.#definition(name), this.#state(name)];
      const isUnstarted = loop?.per === "bot" && loop.autoStart && !state;
      const awaitsTick = state?.nextAt !== undefined && !state.run;
      if (!loop || !this.#mayRun(name)) return [];
      if (!isUnstarted && !awaitsTick) return [];
      const timing = state ? timingOf(state) : loop.timing;
      if ("every" in timing) return merges ? [] : (state?.nextAt ?? now());
      const first = state?.nextAt ?? loop.nextAfter(timing, now());
      if (first === undefined || first > until) return [];
      // The skip stops at once for an unstarted loop, because a cron tick must start the loop before it is first due.
      if (isUnstarted) return now();
      return merges ? lastTick(loop, timing, first, until) : first;
    });
    return earliest(...ticks);
  }

  /** The names of the loops that are started, in force or not. */
  started(): string[] {
    return [...this.#states()].filter(([, { running }]) => running).map(([name]) => name);
  }

  #change(loop: LoopDefinition, time: number, change: (state: LoopState) => void): LoopState {
    const stored = this.#state(loop.name);
    const state: LoopState = stored
      ? structuredClone(stored)
      : { defined: loop.timing, running: false, iteration: 0, prepared: false, serial: 0 };
    // An interval of whole minutes starts from a whole minute, so that the cron trigger serves it and no alarm is
    // needed.
    if (!stored && loop.autoStart)
      start(loop, state, "every" in loop.timing && loop.timing.every % MINUTE === 0 ? time - (time % MINUTE) : time);
    if (JSON.stringify(state.defined) !== JSON.stringify(loop.timing))
      retime(loop, Object.assign(state, { defined: loop.timing, changed: undefined }), time);
    const before = JSON.stringify(stored ?? (loop.autoStart ? undefined : state));
    if (this.#isCutOff(state)) this.#scope.enqueue(state.run, this.#inputOf(loop.name, state.work));
    if (state.run && !this.#scope.runner.isOpen(state.run)) this.#closeRun(state);
    change(state);
    if (this.#mayRun(loop.name)) this.#enqueue(loop, state, time);
    if (JSON.stringify(state) !== before) this.#save(loop.name, state);
    return state;
  }

  /** Whether a loop is in force and, in the bot scope, whether the `onLoad` hooks that it may count on have ended. */
  #mayRun(name: string): boolean {
    const { registry, inventory, values, name: scope } = this.#scope;
    const task = registry.tasks.get(name);
    if (!task || scope !== "bot") return task !== undefined;
    const { ready } = readStarted(values.read(STARTED_SLOT.store, STARTED_SLOT.id), inventory);
    const { needs } = inventory.find(task.extension);
    return [task.extension, ...needs].every(
      (other) => !inventory.find(other).extension.onLoad || ready.includes(other),
    );
  }

  #closeRun(state: LoopState): void {
    if (this.#scope.runner.wasSetAside(state.run ?? ""))
      Object.assign(state, { failed: true, lastError: "The run was given up. The log says why." });
    state.run = state.work = undefined;
  }

  #isCutOff(state: LoopState): state is LoopState & { run: string; work: LoopInput["work"] } {
    return state.run !== undefined && state.work !== undefined && !this.#scope.runner.knows(state.run);
  }

  #inputOf(name: string, work: LoopInput["work"]): LoopInput {
    return { kind: "loop", name, guildId: this.#scope.guildId, work };
  }

  #enqueue(loop: LoopDefinition, state: LoopState, time: number): void {
    const { name, count = Number.POSITIVE_INFINITY } = loop;
    const enqueue = (work: LoopInput["work"]): void => {
      state.run = `loop ${name} ${++state.serial} ${now()}`;
      state.work = work;
      this.#scope.runner.take(state.run, this.#inputOf(name, work), { custody: "promised" });
    };
    if (state.ended && !state.run) {
      if (loop.after) enqueue(state.ended);
      state.ended = undefined;
    }
    // Ticks that pass during a run stay due, and so merge into one run after it.
    const isDue = state.nextAt !== undefined && state.nextAt <= time;
    if (state.run || !(isDue || state.runNow)) return;
    if (isDue) {
      const timing = timingOf(state);
      state.nextAt = loop.nextAfter(timing, time, state.nextAt);
      state.dueAt = "every" in timing && state.nextAt !== undefined ? state.nextAt - timing.every : time;
    }
    Object.assign(state, { runNow: undefined, lastRunAt: now(), iteration: state.iteration + 1 });
    enqueue({ iteration: state.iteration, prepared: state.prepared });
    if (state.running && (state.iteration >= count || state.nextAt === undefined)) end(state, false);
  }

  #cancel(state: LoopState): void {
    const wasWorking = state.running || state.ended !== undefined;
    if (state.run) this.#scope.runner.cancel(state.run);
    Object.assign(state, { run: undefined, work: undefined, runNow: undefined });
    if (wasWorking) end(state, true);
  }

  #definition(name: string): LoopDefinition | undefined {
    const { extensions, name: scope } = this.#scope;
    const task = extensions.findOwn(({ tasks }) => tasks.get(name))?.definition;
    return task?.kind === "loop" && (task.per === "bot") === (scope === "bot") ? task : undefined;
  }

  #save(name: string, state: LoopState): void {
    this.#scope.db.run("INSERT OR REPLACE INTO edgecog_loops VALUES (?, ?)", name, JSON.stringify(state));
  }

  #state(name: string): LoopState | undefined {
    const row = this.#scope.db.first<{ state: string }>("SELECT state FROM edgecog_loops WHERE name = ?", name);
    return row && JSON.parse(row.state);
  }

  #states(): Map<string, LoopState> {
    const rows = this.#scope.db.all<{ name: string; state: string }>("SELECT name, state FROM edgecog_loops");
    return new Map(rows.map(({ name, state }) => [name, JSON.parse(state)]));
  }
}

const timingOf = ({ changed, defined }: Pick<LoopState, "changed" | "defined">): Timing => changed ?? defined;

const describeTiming = (timing: Timing): string =>
  "every" in timing ? `every ${formatDuration(timing.every)}` : timing.label;

/**
 * Returns a loop's last tick up to `until`. It searches ever further back from `until`, since stepping through a month
 * of minutes would be slow.
 */
function lastTick({ nextAfter }: LoopDefinition, timing: Timing, first: number, until: number): number {
  let last = first;
  for (let back = MINUTE; last === first && back < 2 * (until - first); back *= 2)
    for (
      let at = nextAfter(timing, Math.max(first, until - back));
      at !== undefined && at <= until;
      at = nextAfter(timing, at)
    )
      last = at;
  return last;
}

function start({ nextAfter }: LoopDefinition, state: LoopState, time: number): void {
  const timing = timingOf(state);
  Object.assign(state, {
    running: true,
    iteration: 0,
    prepared: false,
    dueAt: undefined,
    nextAt: "every" in timing ? time : nextAfter(timing, time),
  });
}

function end(state: LoopState, cancelled: boolean): void {
  Object.assign(state, { running: false, nextAt: undefined, ended: { cancelled } });
}

/** Sets the next tick after a change of schedule. A new interval counts from when the loop was last due. */
function retime({ nextAfter }: LoopDefinition, state: LoopState, time: number): void {
  const timing = timingOf(state);
  if (state.running)
    state.nextAt = "every" in timing ? (state.dueAt ?? time - timing.every) + timing.every : nextAfter(timing, time);
}
