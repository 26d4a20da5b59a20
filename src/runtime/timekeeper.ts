import { Alarm } from "./alarm.ts";
import { now } from "./clock.ts";
import type { Loops } from "./loops.ts";
import type { ScopeCore } from "./scope-core.ts";
import type { JobBody, Jobs } from "./storage/jobs.ts";
import type { Runs } from "./storage/runs.ts";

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

  constructor(core: ScopeCore, runs: Runs) {
    this.#core = core;
    this.#runs = runs;
    this.#jobs = core.jobs;
    this.#loops = core.loops;
    this.alarm = new Alarm(core.db.storage, () => ({
      busy: this.hasWorkInHand,
      next: earliest(core.runner.room > 0 ? this.nextWake : undefined, this.#loops.nextAlarm(), this.#leaseToRenew),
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
      this.#jobs.soonest(this.#paused, 1)[0]?.at,
      this.#core.recordings?.next,
    );
  }

  /** Turns the jobs and loops that are due into runs. */
  enqueueDue(time: number): void {
    const { runner } = this.#core;
    for (const { id, name, body } of this.#jobs.soonest(this.#paused, runner.room, time)) {
      this.#jobs.remove(name, id);
      runner.enqueue(`job ${id}`, { kind: "job", name, ...(JSON.parse(body) as JobBody) });
    }
    this.#loops.advance(time);
  }

  /** The tasks of extensions that are not in force. They wait until those are. */
  get #paused(): string[] {
    const { inventory, registry } = this.#core;
    return inventory.entries
      .flatMap(({ extension }) => extension.tasks.map(({ name }) => name))
      .filter((name) => !registry.tasks.has(name));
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
