import { inFrame } from "../../../context/index.ts";
import { DefinitionError, LimitError } from "../../../errors/index.ts";
import type { Execution } from "../../engine/execution.ts";
import { now } from "../../platform/clock.ts";
import type { Locks } from "./table.ts";

const MAX_WAIT_MS = 7 * 86_400_000;

export interface Locker {
  locks: Locks;
  execution: Execution;
  run: string;
  /** Resolves when `isHeld` has come true, and rejects at the limit. */
  wait(key: string, isHeld: () => boolean): Promise<void>;
}

/** Runs `work` while the run holds `key`. */
export async function withLock<T>(
  { locks, execution, run, wait }: Locker,
  key: string,
  work: () => T | Promise<T>,
): Promise<T> {
  const { frame } = execution;
  if (execution.isNested)
    throw new DefinitionError("A run cannot take a lock inside ctx.once or a check. Take it around them instead.");
  const joining = { what: `lock ${key}`, kind: "effect", standIn: () => ({ step: "", isHeld: true }) } as const;
  const { step, isHeld } = await execution.local(joining, ({ key: step }) => ({
    value: { step, isHeld: locks.join(key, { run, step }, frame.locks) },
    wrote: true,
  }));
  try {
    if (!isHeld) await wait(key, () => locks.isHeld(key, { run, step }));
    return await inFrame({ ...frame, locks: [...frame.locks, key] }, work);
  } finally {
    await execution.local({ what: `unlock ${key}`, kind: "effect" }, () => ({
      value: locks.leave(run, step),
      wrote: true,
    }));
  }
}

/** Parks the run until it holds the lock. */
export async function parkForLock(execution: Execution, key: string, isHeld: () => boolean): Promise<void> {
  const answer = (): { value: true; at: number } | undefined => (isHeld() ? { value: true, at: now() } : undefined);
  const spec = { what: `turn at ${key}`, standIn: () => ({ value: true }) };
  if ((await execution.wait(spec, { deadline: now() + MAX_WAIT_MS }, { answer })).value) return;
  throw new LimitError(
    `This run has waited 7 days for the lock "${key}", the limit. Do not hold a lock across a long sleep.`,
    MAX_WAIT_MS,
  );
}
