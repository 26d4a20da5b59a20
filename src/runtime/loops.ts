import type { Registry } from "../extensions/index.ts";
import { now } from "./clock.ts";
import type { RunInput } from "./programs.ts";
import type { Runner } from "./runner.ts";
import type { Database } from "./storage/database.ts";

const MINUTE = 60_000;

interface LoopState {
  every: number;
  nextAt: number;
  lastRun?: string;
}

/** Keeps the time of the bot's loops. The cron trigger serves whole minutes, and the alarm the times between. */
export class Loops {
  readonly #db: Database;
  readonly #registry: Registry;
  readonly #runner: Runner<RunInput>;

  constructor(db: Database, registry: Registry, runner: Runner<RunInput>) {
    this.#db = db;
    this.#registry = registry;
    this.#runner = runner;
  }

  /** Queues a run of each loop that is due at `time`. */
  enqueueDue(time: number): void {
    const states = this.#states();
    for (const name of states.keys()) {
      if (!this.#registry.loops.has(name)) this.#db.run("DELETE FROM edgecog_tasks WHERE name = ?", name);
    }
    for (const [name, { definition }] of this.#registry.loops) {
      const { every } = definition;
      const known = states.get(name);
      // Counted from the last time that it was due, so that it does not drift, and a new interval holds at once.
      const due = known ? known.nextAt - known.every + every : time - (time % MINUTE);
      const state: LoopState = { ...known, every, nextAt: due };
      if (due <= time) {
        state.nextAt = due + (Math.floor((time - due) / every) + 1) * every;
        if (!state.lastRun || !this.#runner.isOpen(state.lastRun)) {
          state.lastRun = `loop ${name} ${Math.max(time, now())}`;
          this.#runner.enqueue(state.lastRun, { kind: "loop", name });
        }
      }
      if (state.nextAt !== known?.nextAt || every !== known.every) {
        this.#db.run("INSERT OR REPLACE INTO edgecog_tasks VALUES (?, ?)", name, JSON.stringify(state));
      }
    }
  }

  /** The next due time that no cron tick will serve. */
  nextBetweenTicks(): number | undefined {
    const times = [...this.#states().values()].map(({ nextAt }) => nextAt).filter((at) => at % MINUTE !== 0);
    return times.length > 0 ? Math.min(...times) : undefined;
  }

  #states(): Map<string, LoopState> {
    const rows = this.#db.all<{ name: string; state: string }>("SELECT name, state FROM edgecog_tasks");
    return new Map(rows.map(({ name, state }) => [name, JSON.parse(state)]));
  }
}
