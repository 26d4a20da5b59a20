// A command whose message has a `first` listener waits for its turn behind that, and then looks whether it was stopped.
import { STORES } from "../../../context/index.ts";
import { now } from "../../platform/clock.ts";
import type { Run } from "../../scope/run.ts";

const STOPPED = "~stopped";
/** Longer than a command can wait to begin. */
const STOPPED_MS = 2 * 86_400_000;

/** What the first listeners of an event and its command take turns about. */
export const guardOf = (event: string): string => `guard ${event}`;

export async function stopCommand(run: Run, event: string): Promise<void> {
  await run
    .use(STORES)
    .write({ scope: run.scope.name, store: STOPPED, id: event }, "stop", () =>
      JSON.stringify({ until: now() + STOPPED_MS }),
    );
}

/** It is settled before the command's first step, and not asked again. */
export function wasStopped(run: Run, event: string): boolean {
  return run.execution.isFresh && run.scope.values.read(STOPPED, event) !== null;
}
