import { now } from "../../platform/clock.ts";
import { Alarm } from "../../scope/alarm.ts";
import type { ScopeCore } from "../../scope/scope.ts";
import type { Runs } from "../../storage/runs.ts";
import type { Loops } from "../loops/schedules.ts";
import type { JobBody, JobRow, Jobs } from "./table.ts";

/** How long a job waits for its code to be deployed again. */
const ORPHAN_MS = 30 * 86_400_000;

const earliest = (...times: (number | undefined)[]): number | undefined => {
  const known = times.filter((at) => at !== undefined);
  return known.length > 0 ? Math.min(...known) : undefined;
};

/** Knows what falls due next in a scope, among its sleeps, waits, jobs and loops, and keeps the alarm set for it. */
export class Timekeeper {
  readonly alarm: Alarm;
  readonly #core: ScopeCore;
  readonly #runs: Runs;
  readonly #jobs: Jobs;
  readonly #loops: Loops;
  #hasWarned = false;

  constructor(core: ScopeCore, runs: Runs) {
    this.#core = core;
    this.#runs = runs;
    this.#jobs = core.jobs;
    this.#loops = core.loops;
    this.alarm = new Alarm(core.db.storage, () => ({
      busy: this.hasWorkInHand,
      next: earliest(
        core.runner.room > 0 ? this.nextWake : undefined,
        this.#loops.nextAlarm(),
        this.#leaseToRenew,
        this.#orphanCheck,
      ),
    }));
  }

  /** Whether there is work that nothing else would restart after a crash. */
  get hasWorkInHand(): boolean {
    return this.#runs.earliest("running") !== undefined || this.#core.runner.room === 0 || this.#core.interest.isBehind;
  }

  /** When a sleep, a wait, a job or a recording is next due. */
  get nextWake(): number | undefined {
    return earliest(
      this.#runs.earliest("waiting"),
      this.#core.runner.nextPass,
      this.#jobs.soonest(this.#runnable, 1)[0]?.at,
      this.#core.recordings?.next,
    );
  }

  /** Turns the jobs and loops that are due into runs. */
  enqueueDue(time: number): void {
    const { runner } = this.#core;
    for (const { id, name, body } of this.#jobs.soonest(this.#runnable, runner.room, time)) {
      this.#jobs.remove(name, id);
      runner.enqueue(`job ${id}`, { kind: "job", name, ...(JSON.parse(body) as JobBody) });
    }
    this.#loops.advance(time);
    const orphan = this.#orphan;
    if (!orphan || orphan.at > time) return;
    const dropped = this.#jobs.dropOthers(this.#defined, time - ORPHAN_MS);
    const news =
      dropped > 0 ? `${dropped} such job(s) were 30 days overdue, and are dropped.` : "It waits 30 days for that.";
    if (dropped > 0 || !this.#hasWarned)
      this.#core.report(
        "job-waiting",
        `A job is due that the deployed code lacks. It runs when the code is back. ${news}`,
        { job: orphan.name, level: "warn" },
      );
    this.#hasWarned = true;
  }

  get #runnable(): string[] {
    return [...this.#core.registry.tasks.keys()];
  }

  get #defined(): string[] {
    return this.#core.inventory.entries.flatMap(({ extension }) => extension.tasks.map(({ name }) => name));
  }

  /** The soonest job, if the deployed code lacks it, as after a rollback. */
  get #orphan(): JobRow | undefined {
    return this.#jobs.soonest(undefined, 1).find(({ name }) => !this.#defined.includes(name));
  }

  /** A deploy wakes no scope, so one with such a job looks again by itself, less and less often. */
  get #orphanCheck(): number | undefined {
    const at = this.#orphan?.at;
    return at === undefined || at > now() ? at : now() + Math.min(Math.max((now() - at) / 4, 60_000), 3_600_000);
  }

  /** The tasks of extensions that are not in force. They wait until those are. */
  get #paused(): string[] {
    return this.#defined.filter((name) => !this.#core.registry.tasks.has(name));
  }

  /** A scope with paused tasks must keep its lease, or it would never hear that they may go on. */
  get #leaseToRenew(): number | undefined {
    const paused = this.#paused;
    const any = { userId: undefined, limit: 1, offset: 0 };
    const started = paused.length > 0 ? this.#loops.started() : [];
    const isWaiting = paused.some((name) => started.includes(name) || this.#jobs.list(name, any).length > 0);
    return isWaiting ? Math.max(this.#core.inForce.leaseEnd, now() + 1000) : undefined;
  }
}
