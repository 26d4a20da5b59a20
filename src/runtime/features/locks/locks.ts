import { CONCURRENCY, inFrame, LOCKS, type PlaceClaim } from "../../../context/index.ts";
import { DefinitionError, LimitError } from "../../../errors/index.ts";
import type { ScopeName } from "../../../protocol/index.ts";
import { delay } from "../../../values/index.ts";
import type { Entry } from "../../engine/log-lines.ts";
import { OWN_CLOCK } from "../../engine/recorded-world.ts";
import { now } from "../../platform/clock.ts";
import { type CallsOf, type Feature, provide } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import type { Concurrency } from "../concurrency.ts";
import { POLL_MS } from "../waits/signals.ts";
import { LockTable } from "./table.ts";

const MAX_WAIT_MS = 7 * 86_400_000;
const MAX_ROUTE_WAIT_MS = 30_000;
/** So many scopes can wait for a lock that has a bucket. */
const MAX_SCOPES = 1000;

/** The key of a lock that has a home. It is in the names of steps, and so a stored format. */
const SHARED_KEY = /^~(bot|user:\d+) /;

const placeOf = (scope: ScopeName, key: string): PlaceClaim => ({
  scope,
  key,
  limit: 1,
  wait: true,
  maxQueue: MAX_SCOPES,
});

/**
 * `ctx.lock`. The runs of one scope line up here. If the lock has a home, the first of them then lines up there with those
 * of other scopes, as for a command's `maxConcurrency` of 1.
 */
export class Locks implements Feature {
  readonly services = [
    provide(LOCKS, (run) => (key, work, home) => {
      if (!home) return this.#hold(run, key, work);
      const shared = `~${home} ${key}`;
      return this.#hold(run, shared, () => holdPlace(run, key, placeOf(home, shared), work));
    }),
  ];
  readonly #scope: Scope;
  readonly #table: LockTable;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#table = new LockTable(scope.db, (run) => {
      scope.runner.poke(run);
      scope.changed();
    });
    if (scope.name === "bot") this.#table.dropRoutes();
  }

  runEnded(id: string): void {
    this.#table.leave(id);
  }

  holdsOpen(id: string): boolean {
    return this.#table.hasTicket(id);
  }

  /** For a run that was given up, and so lost them: takes again the locks that its steps hold, unless another has one. */
  async retake(run: string, steps: readonly Entry[]): Promise<void> {
    const held = new Map<string, string>();
    for (const { what, key: step } of steps.filter(({ end }) => end)) {
      if (what.startsWith("lock ")) held.set(what.slice("lock ".length), step);
      if (what.startsWith("unlock ")) held.delete(what.slice("unlock ".length));
    }
    for (const [key, step] of held) {
      if (this.#table.join(key, { run, step }, []) && (await this.#retakePlace(run, key))) continue;
      this.#table.leave(run);
      throw new Error(
        `It stopped inside the lock "${key}", which another run now holds. Try again when that has ended.`,
      );
    }
  }

  async #retakePlace(run: string, key: string): Promise<boolean> {
    const home = SHARED_KEY.exec(key)?.[1] as ScopeName | undefined;
    if (!home) return true;
    const there = this.#scope.at<CallsOf<typeof Concurrency>>(home);
    return (await there.joinPlace({ ...placeOf(home, key), wait: false }, { scope: this.#scope.name, run })) === "held";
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

async function holdPlace<T>(run: Run, key: string, place: PlaceClaim, work: () => T | Promise<T>): Promise<T> {
  const { canPark } = run.details;
  const places = run.use(CONCURRENCY);
  const until = run.execution.world.now(`${OWN_CLOCK} lock`) + (canPark ? MAX_WAIT_MS : MAX_ROUTE_WAIT_MS);
  try {
    if (await places.acquire(place, until)) return await work();
  } finally {
    await places.release(place);
  }
  if (run.execution.world.now(`${OWN_CLOCK} lock`) >= until) throw waitedTooLong(key, canPark);
  throw new LimitError(
    `${MAX_SCOPES} guilds and DMs are waiting for the lock "${key}", the limit. Hold it for less time, or lock a narrower key.`,
    MAX_SCOPES,
  );
}

function waitedTooLong(key: string, canPark: boolean): LimitError {
  const [who, fix] = canPark
    ? ["run has waited 7 days", "Do not hold a lock across a long sleep"]
    : ["route has waited 30 s", "Take it in a job"];
  return new LimitError(
    `This ${who} for the lock "${key}", the limit. ${fix}.`,
    canPark ? MAX_WAIT_MS : MAX_ROUTE_WAIT_MS,
  );
}

async function park({ execution }: Run, key: string, holds: () => boolean): Promise<void> {
  const answer = (): { value: true; at: number } | undefined => (holds() ? { value: true, at: now() } : undefined);
  const spec = { what: `turn at ${key}`, standIn: () => ({ value: true }) };
  if ((await execution.wait(spec, { deadline: now() + MAX_WAIT_MS }, { answer })).value) return;
  throw waitedTooLong(key, true);
}

async function poll(key: string, holds: () => boolean): Promise<void> {
  for (const until = now() + MAX_ROUTE_WAIT_MS; !holds(); await delay(POLL_MS))
    if (now() > until) throw waitedTooLong(key, false);
}
