import { inFrame, LOCKS } from "../../../context/index.ts";
import { DefinitionError, LimitError } from "../../../errors/index.ts";
import { delay } from "../../../values/index.ts";
import type { Entry } from "../../engine/history.ts";
import { now } from "../../platform/clock.ts";
import { type Feature, provide } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { POLL_MS } from "../waits/signals.ts";
import { LockTable } from "./table.ts";

const MAX_WAIT_MS = 7 * 86_400_000;
const MAX_ROUTE_WAIT_MS = 30_000;

/** `ctx.lock`. */
export class Locks implements Feature {
  readonly services = [provide(LOCKS, (run) => (key, work) => this.#hold(run, key, work))];
  readonly #table: LockTable;

  constructor(scope: Scope) {
    this.#table = new LockTable(scope.db, (run) => {
      scope.runner.poke(run);
      scope.changed();
    });
    if (scope.name === "bot") this.#table.dropRoutes();
  }

  runEnded(id: string): void {
    this.#table.leave(id);
  }

  /** For a run that was given up, and so lost them: takes again the locks that its steps hold, unless another has one. */
  retake(run: string, steps: readonly Entry[]): void {
    const held = new Map<string, string>();
    for (const { what, key: step } of steps.filter(({ end }) => end)) {
      if (what.startsWith("lock ")) held.set(what.slice("lock ".length), step);
      if (what.startsWith("unlock ")) held.delete(what.slice("unlock ".length));
    }
    for (const [key, step] of held) {
      if (this.#table.join(key, { run, step }, [])) continue;
      this.#table.leave(run);
      throw new Error(
        `It stopped inside the lock "${key}", which another run now holds. Try again when that has ended.`,
      );
    }
  }

  async #hold<T>(run: Run, key: string, work: () => T | Promise<T>): Promise<T> {
    const { execution, details } = run;
    const { frame } = execution;
    if (execution.isNested)
      throw new DefinitionError("A run cannot take a lock inside ctx.once or a check. Take it around them instead.");
    const joining = { what: `lock ${key}`, kind: "effect", standIn: () => ({ step: "", isHeld: true }) } as const;
    const { step, isHeld } = await execution.local(joining, ({ key: step }) => ({
      value: { step, isHeld: this.#table.join(key, { run: details.id, step }, frame.locks) },
      wrote: true,
    }));
    try {
      const holds = (): boolean => this.#table.isHeld(key, { run: details.id, step });
      if (!isHeld) await (details.canPark ? park(run, key, holds) : poll(key, holds));
      return await inFrame({ ...frame, locks: [...frame.locks, key] }, work);
    } finally {
      await execution.local({ what: `unlock ${key}`, kind: "effect" }, () => ({
        value: this.#table.leave(details.id, step),
        wrote: true,
      }));
    }
  }
}

async function park({ execution }: Run, key: string, holds: () => boolean): Promise<void> {
  const answer = (): { value: true; at: number } | undefined => (holds() ? { value: true, at: now() } : undefined);
  const spec = { what: `turn at ${key}`, standIn: () => ({ value: true }) };
  if ((await execution.wait(spec, { deadline: now() + MAX_WAIT_MS }, { answer })).value) return;
  throw new LimitError(
    `This run has waited 7 days for the lock "${key}", the limit. Do not hold a lock across a long sleep.`,
    MAX_WAIT_MS,
  );
}

async function poll(key: string, holds: () => boolean): Promise<void> {
  for (const until = now() + MAX_ROUTE_WAIT_MS; !holds(); await delay(POLL_MS)) {
    if (now() > until)
      throw new LimitError(
        `This route has waited 30 s for the lock "${key}", the limit. Take it in a job.`,
        MAX_ROUTE_WAIT_MS,
      );
  }
}
