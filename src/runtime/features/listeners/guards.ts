// If a message has `first` listeners, its command waits for a turn behind them, and then checks whether one has stopped
// it.
import { STORES } from "../../../context/index.ts";
import { now } from "../../platform/clock.ts";
import type { Run } from "../../scope/run.ts";

const STOPPED = "~stopped";
/**
 * How long the scope remembers that a listener has stopped a command. It is longer than a command can wait to begin.
 */
const STOPPED_MS = 2 * 86_400_000;

/** Returns the name of the line in which an event's `first` listeners and its command take turns. */
export const guardOf = (event: string): string => `guard ${event}`;

export async function stopCommand(run: Run, event: string): Promise<void> {
  await run
    .use(STORES)
    .write({ scope: run.scope.name, store: STOPPED, id: event }, "stop", () =>
      JSON.stringify({ until: now() + STOPPED_MS }),
    );
}

/** Whether a listener has stopped the event's command. It is always false once the command has taken a step. */
export function wasStopped(run: Run, event: string): boolean {
  return run.execution.isFresh && run.scope.values.read(STOPPED, event) !== null;
}
