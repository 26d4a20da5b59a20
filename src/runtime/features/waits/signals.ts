import { delay } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { CallsOf } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import { Waiting } from "./waits.ts";

/** How often a run that cannot park, such as a route's, asks again for a lock, a permit or a job's outcome. */
export const POLL_MS = 100;

export type Signals = CallsOf<typeof Waiting>;

/**
 * Calls `ask` in a step until it returns an answer, and parks the run in between until `Waiting.signal` wakes it. A
 * signal may never come, as when a permit's holder is given up, so `ask` is also called at growing intervals without
 * one. A run that cannot park asks every `POLL_MS` instead.
 */
export async function untilSignalled<T>(
  run: Run,
  what: string,
  ask: () => Promise<T | undefined>,
  topic?: string,
): Promise<T> {
  const { execution, details } = run;
  const { answers } = run.scope.feature(Waiting).table;
  const answer = (): { value: true; at: number } | undefined =>
    answers.isSignalled(details.id, topic) ? { value: true, at: now() } : undefined;
  for (let round = 0; ; round++) {
    const result = await execution.remote(
      { what, kind: "effect", saveAtOnce: true, standIn: () => "held" },
      async () => {
        answers.clearSignal(details.id, topic);
        for (; ; await delay(POLL_MS)) {
          const found = await ask();
          if (found !== undefined || details.canPark) return found;
        }
      },
    );
    if (result !== undefined) return result;
    const deadline = now() + Math.min(30_000 * 2 ** round, 86_400_000);
    await execution.wait({ what: `signal for ${what}` }, { deadline }, { answer });
  }
}
