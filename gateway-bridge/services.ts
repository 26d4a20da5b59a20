import type { Journal } from "./delivery/journal.ts";
import type { Counters } from "./metrics.ts";
import type { Log } from "./node/log.ts";
import type { Settings } from "./node/settings.ts";

/** What the parts of one bridge share. */
export interface Services {
  settings: Settings;
  journal: Journal;
  counters: Counters;
  log: Log;
  /** Aborts when the bridge stops. From then on the journal is closed. */
  stopped: AbortSignal;
  /** Runs `work` unless the bridge has stopped, and commits soon after. An error in it ends the bridge. */
  act(work: () => void): void;
  commit(): void;
  /** Ends the bridge. */
  fail(error: unknown): void;
}
