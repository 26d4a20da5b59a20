import { type Context, hostOf, WAITS } from "../context/index.ts";
import { isOutage } from "../discord/index.ts";
import type { LoopDefinition } from "./loop.ts";

/** The pauses before each retry of a loop's run. */
const RETRY_MS = [5000, 20_000, 80_000];

/** How one run of a loop went. */
export interface IterationOutcome {
  /** Whether the loop's `before` has run since the loop was started. */
  prepared: boolean;
  error?: string;
}

/**
 * Whether an error is an outage of Discord, a time-out, an error that is marked `retryable`, or workerd's error for a
 * `fetch` that did not get through.
 */
function isNetworkError(error: unknown): boolean {
  if (isOutage(error)) return true;
  if (!(error instanceof Error)) return false;
  const { retryable } = error as { retryable?: boolean };
  return (
    retryable === true ||
    error.name === "TimeoutError" ||
    /network connection lost|fetch failed|connection refused|dns lookup/i.test(error.message)
  );
}

export async function runIteration(
  loop: LoopDefinition,
  ctx: Context,
  iteration: number,
  isPrepared: boolean,
): Promise<IterationOutcome> {
  let prepared = isPrepared;
  for (let tries = 0; ; tries++) {
    try {
      if (!prepared) await loop.before?.(ctx);
      prepared = true;
      await loop.run(ctx, { iteration });
      return { prepared };
    } catch (error) {
      const pause = RETRY_MS[tries];
      hostOf(ctx).steps.recover();
      const isListed = loop.retryOn.some((Class) => error instanceof Class);
      // An error that `isUncertain` is not retried. Discord may have carried out that request, and a retry would then
      // create the same thing twice.
      const mayRetry = (isListed || isNetworkError(error)) && !(error as { isUncertain?: boolean }).isUncertain;
      // If the run has made a write, `resume` retries only the failed step, until the pauses are used up. Otherwise it
      // returns false, and the handler is called again from the top, which takes new steps.
      if (mayRetry && !(await hostOf(ctx).steps.resume(error, RETRY_MS, isListed)) && pause) {
        await hostOf(ctx).use(WAITS).sleep(pause);
        continue;
      }
      await handle(loop, ctx, error);
      return { prepared, error: String(error instanceof Error ? error.message : error).slice(0, 500) };
    }
  }
}

async function handle({ onError }: LoopDefinition, ctx: Context, error: unknown): Promise<void> {
  try {
    if (!onError) throw error;
    await onError(ctx, error);
  } catch (unhandled) {
    hostOf(ctx).report(unhandled);
  }
}
