import { CONCURRENCY, inFrame, LOCKS, type PermitClaim } from "../../../context/index.ts";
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

/**
 * How long each kind of run waits for a lock before it gets a `LimitError`, with the words for that error. The limit
 * for a job that was called inside a lock also ends a deadlock that passes through the call.
 */
const PATIENCE = {
  run: { ms: 7 * 86_400_000, who: "run has waited 7 days", fix: "Do not hold a lock across a long sleep" },
  route: { ms: 30_000, who: "route has waited 30 s", fix: "Take it in a job" },
  called: {
    ms: 300_000,
    who: "job was called inside a lock, and has waited 5 minutes",
    fix: "The two holders may be waiting for each other, so call the job outside the lock",
  },
};
/** The maximum number of scopes that can wait for a lock that has a bucket. */
const MAX_SCOPES = 1000;

/**
 * Matches the key of a lock that all scopes share, and captures the scope that keeps it. The key is in the names of
 * steps, and so a stored format.
 */
const SHARED_KEY = /^~(bot|user:\d+) /;

/** The `data` of the steps that take and release a lock. Each has the lock's key. This is a stored format. */
interface LockData {
  lock?: string;
  unlock?: string;
}

function patienceOf({ details: { canPark, callersLocks = [] } }: Run): (typeof PATIENCE)["run"] {
  if (!canPark) return PATIENCE.route;
  return callersLocks.length > 0 ? PATIENCE.called : PATIENCE.run;
}

const fullKey = ({ address }: Run, key: string): string => (SHARED_KEY.test(key) ? key : `${address.scope} ${key}`);

/**
 * Returns the locks that the calling code holds and, in a called job, those that the job's callers hold. Each key names
 * the scope that keeps its lock.
 */
export function heldLocks(run: Run): string[] {
  return [...(run.details.callersLocks ?? []), ...run.execution.frame.locks.map((key) => fullKey(run, key))];
}

const permitClaimOf = (scope: ScopeName, key: string): PermitClaim => ({
  scope,
  key,
  limit: 1,
  wait: true,
  maxQueue: MAX_SCOPES,
});

/**
 * Implements `ctx.lock`. The runs of one scope line up in that scope. If the lock is shared with other scopes, the
 * first of those runs then lines up for a permit in the scope that keeps it (`home`), as for a command's
 * `maxConcurrency` of 1.
 */
export class Locks implements Feature {
  readonly services = [
    provide(LOCKS, (run) => (key, work, home) => {
      if (!home) return this.#hold(run, key, work);
      const shared = `~${home} ${key}`;
      return this.#hold(run, shared, () => holdPermit(run, key, permitClaimOf(home, shared), work));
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
    return this.#table.hasRequest(id);
  }

  /**
   * Takes again the locks that a run held when it was given up, before the run is retried. Throws if another run holds
   * one of them.
   */
  async retake(run: string, steps: readonly Entry[]): Promise<void> {
    const held = new Map<string, string>();
    for (const { data, key: step } of steps.filter(({ end }) => end)) {
      const { lock, unlock }: LockData = Object(data);
      if (lock !== undefined) held.set(lock, step);
      if (unlock !== undefined) held.delete(unlock);
    }
    for (const [key, step] of held) {
      if (this.#table.join(key, { run, step }, []) && (await this.#retakePermit(run, key))) continue;
      this.#table.leave(run);
      throw new Error(
        `The run stopped inside the lock "${key}", which another run now holds. Try again when that other run has ended.`,
      );
    }
  }

  async #retakePermit(run: string, key: string): Promise<boolean> {
    const home = SHARED_KEY.exec(key)?.[1] as ScopeName | undefined;
    if (!home) return true;
    const there = this.#scope.at<CallsOf<typeof Concurrency>>(home);
    return (
      (await there.joinPlace({ ...permitClaimOf(home, key), wait: false }, { scope: this.#scope.name, run })) === "held"
    );
  }

  async #hold<T>(run: Run, key: string, work: () => T | Promise<T>): Promise<T> {
    const { execution, details } = run;
    const { frame } = execution;
    if (execution.isNested)
      throw new DefinitionError(
        "A run cannot take a lock inside ctx.once or a check, or in the source of a stream. Take it around them instead.",
      );
    if (details.callersLocks?.includes(fullKey(run, key))) {
      throw new DefinitionError(
        `The handler that called this job holds the lock "${key.replace(SHARED_KEY, "")}", and waits for the job. Take the lock in only one of them.`,
      );
    }
    const joining = {
      what: `lock ${key}`,
      kind: "effect",
      data: { lock: key },
      standIn: () => ({ step: "", isHeld: true }),
    } as const;
    const { step, isHeld } = await execution.local(joining, ({ key: step }) => ({
      value: { step, isHeld: this.#table.join(key, { run: details.id, step }, frame.locks) },
      wrote: true,
    }));
    try {
      const holds = (): boolean => this.#table.isHeld(key, { run: details.id, step });
      if (!isHeld) await (details.canPark ? park(run, key, holds) : poll(run, key, holds));
      return await inFrame({ ...frame, locks: [...frame.locks, key] }, work);
    } finally {
      await execution.local({ what: `unlock ${key}`, kind: "effect", data: { unlock: key } }, () => ({
        value: this.#table.leave(details.id, step),
        wrote: true,
      }));
    }
  }
}

async function holdPermit<T>(run: Run, key: string, claim: PermitClaim, work: () => T | Promise<T>): Promise<T> {
  const permits = run.use(CONCURRENCY);
  const until = run.execution.world.now(`${OWN_CLOCK} lock`) + patienceOf(run).ms;
  try {
    if (await permits.acquire(claim, until)) return await work();
  } finally {
    await permits.release(claim);
  }
  if (run.execution.world.now(`${OWN_CLOCK} lock`) >= until) throw waitedTooLong(run, key);
  throw new LimitError(
    `${MAX_SCOPES} guilds and DMs are waiting for the lock "${key}", the limit. Hold it for less time, or lock a narrower key.`,
    MAX_SCOPES,
  );
}

function waitedTooLong(run: Run, key: string): LimitError {
  const { ms, who, fix } = patienceOf(run);
  return new LimitError(`This ${who} for the lock "${key}", the limit. ${fix}.`, ms);
}

async function park(run: Run, key: string, holds: () => boolean): Promise<void> {
  const answer = (): { value: true; at: number } | undefined => (holds() ? { value: true, at: now() } : undefined);
  const spec = { what: `turn at ${key}`, standIn: () => ({ value: true }) };
  if ((await run.execution.wait(spec, { deadline: now() + patienceOf(run).ms }, { answer })).value) return;
  throw waitedTooLong(run, key);
}

async function poll(run: Run, key: string, holds: () => boolean): Promise<void> {
  for (const until = now() + patienceOf(run).ms; !holds(); await delay(POLL_MS))
    if (now() > until) throw waitedTooLong(run, key);
}
